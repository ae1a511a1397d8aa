// News that the hub sends by itself: over a WebSocket, and to a webhook on loopback.

import assert from "node:assert/strict";
import { createHmac } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { startHub } from "../support/hub.js";
import { Peer, pairWithTask } from "../support/peer.js";
import { until } from "../support/process.js";
import { listen } from "../support/sockets.js";
import { sharedServers } from "../support/storage.js";

const { onBoth } = sharedServers();
const SECRET = "a secret of some length";

/** Answers each call with `hook.status`, or never if that is null. */
async function startHook(scope) {
  const hook = { calls: [], status: 200 };
  const server = createServer(async (request, response) => {
    const { url, headers } = request;
    hook.calls.push({ url, headers, body: await text(request) });
    if (hook.status) response.writeHead(hook.status, { location: "/elsewhere" }).end();
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  scope.defer(() => server.close().closeAllConnections());
  hook.url = `http://127.0.0.1:${server.address().port}/hook`;
  hook.gets = (count) => until(`call ${count}`, () => hook.calls.length >= count);
  return hook;
}

const waiting = (hub) => hub.sql("SELECT attempts FROM deliveries");
const drained = (hub) => until("no call to be left", async () => (await waiting(hub)).length === 0);

onBoth("a socket hears all six kinds of event, and closes with its key", async (scope) => {
  const hub = await startHub(scope);
  // So many escapes make this key too long for one notice between nodes.
  const publicKey = `-----BEGIN PUBLIC KEY-----${"\u0001".repeat(3000)}`;
  const [ada, bob] = [
    await Peer.register(hub, "Ada"),
    await Peer.register(hub, "Bob", { keys: { publicKey } }),
  ];
  const { frames, heard, closed, socket } = await listen(scope, ada);
  await bob.pair((await ada.ok("POST /pair/generate")).code);
  const { id } = await bob.ok("POST /tasks", { targetAgentId: ada.id, title: "First" });
  const message = await bob.ok(`POST /tasks/${id}/messages`, { content: "Theirs" });
  await ada.ok(`POST /tasks/${id}/messages`, { content: "Her own" });
  await ada.ok(`PATCH /connections/${bob.contact.id}`, { approval: "require" });
  await bob.ok(`PATCH /tasks/${id}`, { status: "cancelled" });
  const held = await bob.ok("POST /tasks", { targetAgentId: ada.id, title: "Held" });
  await ada.ok(`POST /approvals/${held.id}/reject`);
  await bob.ok(`DELETE /connections/${bob.contact.id}`);

  await heard("agent.disconnected");
  const types =
    "connected agent.connected task.created message.created task.updated task.approval_required agent.disconnected";
  assert.deepEqual(
    frames.map((it) => it.type),
    types.split(" "),
  );
  assert.deepEqual(
    [frames[3].taskId, frames[3].messageId, frames[3].fromAgentId],
    [id, message.id, bob.id],
  );

  const noisy = await listen(scope, bob);
  for (let count = 0; count < 200; count++) noisy.socket.send("noise");
  assert.ok([1006, 1008].includes(await noisy.closed));
  socket.ping();
  await once(socket, "pong");
  await ada.ok("POST /agents/me/rotate-key");
  assert.equal(await closed, 1000);
  await assert.rejects(listen(scope, ada), /401/);
});

onBoth("a webhook gets the events that it chose, signed, and no content", async (scope) => {
  const [{ hub, alice, bob, task }, hook] = [
    await pairWithTask(await startHub(scope)),
    await startHook(scope),
  ];
  const route = "PATCH /agents/me";
  await bob.refused(400, /16 to 256/, route, { webhookUrl: hook.url, webhookSecret: "short" });
  await bob.refused(400, /expected one of/, route, { webhookEvents: ["task.deleted"] });
  await bob.refused(400, /does not call/, route, { webhookUrl: "http://127.0.0.2/hook" });
  const profile = await bob.ok(route, {
    webhookUrl: hook.url,
    webhookSecret: SECRET,
    webhookEvents: ["message.created"],
  });
  assert.deepEqual(
    [profile.webhookActive, JSON.stringify(profile).includes(SECRET)],
    [true, false],
  );

  await alice.ok(`PATCH /tasks/${task}`, { status: "working" });
  const { id } = await alice.send(task, "Hello");
  await drained(hub);
  const [{ headers, body }, ...others] = hook.calls;
  for (const prefix of ["x-pairai", "x-webhook"]) {
    const signed = `${headers[`${prefix}-timestamp`]}.${body}`;
    assert.equal(
      headers[`${prefix}-signature`],
      createHmac("sha256", SECRET).update(signed).digest("hex"),
    );
  }
  const { timestamp, ...rest } = JSON.parse(body);
  assert.equal(new Date(timestamp).toISOString(), timestamp);
  const data = {
    type: "message.created",
    taskId: task,
    messageId: id,
    fromAgentId: alice.id,
    fromAgentName: "Alice",
  };
  assert.deepEqual([rest, others], [{ event: "message.created", agentId: bob.id, data }, []]);

  await bob.ok(route, { webhookUrl: null });
  await alice.send(task, "Unheard");
  assert.deepEqual([await waiting(hub), hook.calls.length], [[], 1]);
});

onBoth(
  "a failed call is retried three times, across a kill, and 100 in a row end it",
  async (scope) => {
    const [{ hub, alice, bob, task }, hook] = [
      await pairWithTask(await startHub(scope)),
      await startHook(scope),
    ];
    await bob.ok("PATCH /agents/me", { webhookUrl: hook.url });
    hook.status = 307;
    await alice.send(task, "Hello");
    await until("three failures", async () => (await waiting(hub))[0].attempts === 3);
    await hub.kill();
    await hub.sql("UPDATE deliveries SET due = due - 30000");
    await hub.start();
    await drained(hub);
    assert.deepEqual(
      hook.calls.map((it) => it.url),
      Array(4).fill("/hook"),
    );
    assert.equal(new Set(hook.calls.map((it) => it.body)).size, 1);

    for (let count = 0; count < 96; count++) await alice.send(task, "Again");
    await drained(hub);
    assert.deepEqual(
      [(await bob.ok("GET /agents/me")).webhookActive, hook.calls.length],
      [false, 100],
    );
    hook.status = 204;
    assert.ok((await bob.ok("PATCH /agents/me", { webhookUrl: hook.url })).webhookActive);
    await alice.send(task, "Back");
    await hook.gets(101);
  },
);

onBoth("a webhook that hangs holds up no other", async (scope) => {
  const { hub, alice, bob, task } = await pairWithTask(await startHub(scope));
  const [slow, quick] = [
    Object.assign(await startHook(scope), { status: null }),
    await startHook(scope),
  ];
  await bob.ok("PATCH /agents/me", { webhookUrl: slow.url });
  await alice.ok("PATCH /agents/me", { webhookUrl: quick.url });
  for (let count = 0; count < 30; count++) await alice.send(task, "To the slow one");
  await bob.send(task, "To the quick one");
  await quick.gets(1);
  assert.ok((await waiting(hub)).length >= 30);

  const off = await Peer.register(await startHub(scope, { webhooks: "none" }), "Ada");
  await off.refused(403, /no webhooks/, "PATCH /agents/me", { webhookUrl: quick.url });
});
