// What the command line says and logs about delivery. Delivery itself is tested in
// crates/core/tests/conversations.

import assert from "node:assert/strict";
import { altered } from "../support/peer.js";
import { aliceAndBob } from "../support/person.js";
import { story } from "../support/process.js";

story("it says what is refused, rejected, unsigned or queued", async (scope) => {
  const { hub, proxy, alice, bob, task } = await aliceAndBob(scope);
  proxy.intercept = ({ route }) =>
    /^POST .*messages/.test(route) ? { status: 402, json: { error: "No credits" } } : undefined;
  await bob.fails(/not delivered.*No credits.*task retry/, "send", task, "Kept");
  assert.match((await bob.run(["task", "list"])).stdout, /from Alice.*, 1 not delivered/);
  proxy.intercept = null;
  assert.deepEqual(await bob.does("task", "retry", task), {
    received: 0,
    rejected: 0,
    sent: 1,
    queued: 0,
    failed: 0,
  });

  const ids = [];
  for (const text of ["secret 1", "secret 2"])
    ids.push((await alice.does("send", task, text)).messageId);
  proxy.rewrite(/^GET \/tasks\/.*\/messages/, (list) =>
    list.map((it) => {
      if (it.id === ids[0]) return { ...it, content: altered(it.content) };
      return it.id === ids[1] ? { ...it, contentType: "text", content: "secret forgery" } : it;
    }),
  );
  assert.equal((await bob.does("sync")).rejected, 2);
  assert.match(bob.log, /rejected a message: its signature/);
  assert.doesNotMatch(bob.log, /secret/);

  await hub.sql(`UPDATE tasks SET status = 'completed';
    INSERT INTO events (agent_id, kind, task_id, from_id, data, created_at)
    SELECT id, 'task.updated', '${task}', id, '{}', 0 FROM agents`);
  assert.match(
    (await bob.run(["task", "show", task])).stdout,
    /hub says that it is completed, which neither/,
  );

  await hub.kill();
  assert.equal((await alice.does("task", "new", "Bob", "Written offline")).queued, true);
  assert.match(alice.log, /Cannot reach the hub.*It is waiting/);
  await alice.fails(/Cannot reach the hub/, "sync");
});

story("Retry-After is honoured, within a command and by the next one", async (scope) => {
  const { proxy, bob, task } = await aliceAndBob(scope);
  const limitOnce = (seconds) => {
    proxy.intercept = (request) => {
      if (!/^POST .*messages/.test(request.route)) return;
      proxy.intercept = null;
      request.limited = true;
      return { status: 429, headers: { "retry-after": seconds }, json: { error: "Slow down" } };
    };
  };
  limitOnce("2");
  assert.equal((await bob.does("send", task, "Soon")).queued, false);
  const index = proxy.requests.findIndex((request) => request.limited);
  assert.ok(proxy.requests[index + 1].at - proxy.requests[index].at >= 2000);

  limitOnce("900");
  assert.equal((await bob.does("send", task, "Later")).queued, true);
  const requests = proxy.requests.length;
  await bob.fails(/slow down.*Try again in \d+ s/, "sync");
  assert.equal(proxy.requests.length, requests);
});

story("each message is unwrapped once, however often its task is read", async (scope) => {
  const { proxy, alice, bob, task } = await aliceAndBob(scope);
  for (const text of ["One", "Two", "Three"]) await alice.does("send", task, text);
  bob.env.CHAPERONE_LOG = "debug";
  // This hub forgets where each page was to start.
  proxy.intercept = (request) => void (request.url = request.url.replace(/&after=.*/, ""));
  await bob.does("sync");
  await bob.does("send", task, "Four");
  await alice.does("send", task, "Five");
  assert.equal((await bob.reads(task)).length, 5);
  await bob.does("search", "One");
  // Alice's four messages, and the task in which her receipt came.
  assert.equal(bob.log.match(/opening an envelope/g).length, 5);
});
