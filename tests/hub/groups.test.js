// Messages that arrive together share a transaction, and each still has its own outcome.

import assert from "node:assert/strict";
import { startHub } from "../support/hub.js";
import { Peer } from "../support/peer.js";
import { story, until } from "../support/process.js";
import { listen } from "../support/sockets.js";
import { sharedServers } from "../support/storage.js";

const { shared, onBoth } = sharedServers();

/** A task without encryption, which the hub stores in the same way. */
async function plainTask(hub) {
  const [sender, reader] = await Promise.all(
    [0, 1].map(() => Peer.register(hub, "Agent", { keys: null })),
  );
  await reader.pair((await sender.ok("POST /pair/generate")).code);
  const { id } = await sender.ok("POST /tasks", { targetAgentId: reader.id, title: "Task" });
  const route = `POST /tasks/${id}/messages`;
  return {
    sender,
    reader,
    id,
    send: async (message, from = sender) => (await from.ask(route, message)).status,
    stored: async () => (await reader.ok(`GET /tasks/${id}/messages`)).map((it) => it.id),
  };
}

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const countOf = (list, wanted) => list.filter((it) => it === wanted).length;

onBoth("a refusal or a repeat among many messages touches no other", async (scope) => {
  const hub = await startHub(scope, { flags: ["--storage-per-agent", "1MB"] });
  const [open, ended, full, repeated] = await Promise.all(times(4, () => plainTask(hub)));
  await ended.sender.ok(`PATCH /tasks/${ended.id}`, { status: "cancelled" });
  const stranger = new Peer(hub, "not a key");
  const kinds = {
    open: (index) => open.send({ id: `open${index}`, content: "Hello" }),
    ended: () => ended.send({ content: "Hello" }),
    full: () => full.send({ content: "-".repeat(300_000) }),
    repeated: () => repeated.send({ id: "repeated", content: "Hello" }),
    outsider: () => open.send({ content: "Hello" }, ended.sender),
    stranger: () => open.send({ content: "Hello" }, stranger),
  };
  const rounds = await Promise.all(
    times(12, (index) => Promise.all(Object.values(kinds).map((send) => send(index)))),
  );
  const statuses = Object.keys(kinds).map((kind, at) => [kind, rounds.map((it) => it[at]).sort()]);
  assert.deepEqual(Object.fromEntries(statuses), {
    open: times(12, () => 201),
    ended: times(12, () => 409),
    full: times(12, (index) => (index < 3 ? 201 : 413)),
    repeated: times(12, () => 201),
    outsider: times(12, () => 404),
    stranger: times(12, () => 401),
  });
  assert.deepEqual((await open.stored()).sort(), times(12, (index) => `open${index}`).sort());
  assert.deepEqual(await repeated.stored(), ["repeated"]);
  const wrongSums = `SELECT agent_id FROM storage s
    WHERE bytes != (SELECT coalesce(sum(bytes), 0) FROM charges WHERE agent_id = s.agent_id)`;
  assert.deepEqual(await hub.sql(wrongSums), []);

  const contested = await Promise.all(
    times(8, (index) => [open, repeated][index % 2].send({ id: "contested", content: "Hello" })),
  );
  assert.deepEqual([countOf(contested, 201), countOf(contested, 409)], [4, 4]);
});

onBoth("a batch is stored, listed and pushed in its order, or not at all", async (scope) => {
  const { sender, reader, id, stored } = await plainTask(await startHub(scope));
  const { frames } = await listen(scope, reader);
  // Neither the order of the alphabet nor a power of two.
  const ids = times(43, (index) => `m${(index * 17) % 43}`);
  const batch = (ids) => ({ taskId: id, messages: ids.map((id) => ({ id, content: id })) });
  const { revision } = await sender.ok("GET /events");
  assert.deepEqual((await sender.ok("POST /batch/messages", batch(ids))).ids, ids);
  assert.equal((await sender.ok("GET /events")).revision, revision + ids.length);

  const named = (events) => events.flatMap((event) => event.messageId ?? []);
  assert.deepEqual(await stored(), ids);
  assert.deepEqual(named((await reader.ok("GET /events")).events.map((it) => it.data)), ids);
  await until("every push", () => named(frames).length === ids.length);
  assert.deepEqual(named(frames), ids);

  await reader.ok(`POST /tasks/${id}/messages`, { id: "theirs", content: "Hello" });
  await sender.refused(409, /taken/, "POST /batch/messages", batch(["new", "theirs"]));
  assert.deepEqual(await stored(), [...ids, "theirs"]);
});

story(
  "a message that fails or waits in PostgreSQL keeps no other from being stored",
  async (scope) => {
    const hub = await startHub(scope, { storage: await shared() });
    const [healthy, broken, locked] = await Promise.all(times(3, () => plainTask(hub)));
    await hub.script(`ALTER TABLE messages ADD CHECK (task_id != '${broken.id}')`);
    const unpublished = { targetAgentId: locked.reader.id, title: "Draft", draft: true };
    const draft = await locked.sender.ok("POST /tasks", unpublished);
    const holding = hub.script(`
    BEGIN; SELECT 1 FROM agents WHERE id = '${locked.reader.id}' FOR UPDATE; SELECT pg_sleep(200)`);
    const sleepers = "FROM pg_stat_activity WHERE wait_event = 'PgSleep'";
    await until("the lock", async () => (await hub.sql(`SELECT pid ${sleepers}`)).length > 0);

    const send = (task) => task.send({ content: "Hello" });
    const rounds = times(4, () => [locked, broken, healthy].map(send));
    const statusesAt = (index) => Promise.all(rounds.map((it) => it[index]));
    assert.deepEqual(await statusesAt(2), [201, 201, 201, 201]);
    assert.deepEqual(await statusesAt(1), [500, 500, 500, 500]);
    assert.deepEqual(await locked.stored(), []);
    // An outsider who knows the task's id takes no lock, and so waits for none.
    assert.equal(await locked.send({ content: "Hello" }, healthy.sender), 404);
    // Nor does the target of a task that is not published yet.
    await locked.reader.refused(404, /No such task/, `POST /tasks/${draft.id}/messages`, {
      content: "Hello",
    });

    const released = assert.rejects(holding);
    await hub.sql(`SELECT pg_terminate_backend(pid) ${sleepers}`);
    await released;
    assert.deepEqual(await statusesAt(0), [201, 201, 201, 201]);
    assert.deepEqual([(await locked.stored()).length, (await healthy.stored()).length], [4, 4]);
  },
);
