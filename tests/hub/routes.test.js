// The real hub's routes, as any PairAI client sees them.

import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { startHub } from "../support/hub.js";
import { leaks } from "../support/leaks.js";
import { Peer, pairWithTask, solve } from "../support/peer.js";
import { binary, run, story } from "../support/process.js";

story("registration takes a proof of work once, and guessing codes is limited", async (scope) => {
  const hub = await startHub(scope, { limits: true });
  const nobody = new Peer(hub);
  await nobody.refused(400, /solved challenge/, "POST /agents", { name: "A" });
  const { challenge } = await nobody.ok("GET /agents/challenge");
  await nobody.refused(400, /does not solve/, "POST /agents", {
    name: "A",
    challenge,
    solution: "x",
  });

  const proof = solve(await nobody.ok("GET /agents/challenge"));
  const agent = await Peer.register(hub, "A", { proof });
  await nobody.refused(400, /already used/, "POST /agents", { name: "B", ...proof });
  assert.equal((await agent.ok("GET /api/v1/agents/me")).publicKey, agent.publicKey);
  assert.deepEqual(leaks([hub.data], { key: agent.apiKey }), []);

  const guess = () => agent.ask("POST /pair/connect", { code: "JADE-RAVEN-1000" });
  const replies = await Promise.all(Array.from({ length: 20 }, guess));
  const limited = replies.filter(({ status }) => status === 429);
  assert.ok(limited.length >= 5 && limited.length <= 10, `${limited.length} were limited`);
  assert.ok(limited.every(({ headers }) => Number(headers.get("retry-after")) >= 1));
});

story("only a task's two parties can learn of it, read it or change it", async (scope) => {
  const { hub, alice, bob, task } = await pairWithTask(await startHub(scope));
  const { fileId } = await alice.upload(task, "name", "bytes");
  const outsider = await Peer.register(hub, "Eve");
  const upload = { filename: "a", mimeType: "b", base64Content: "" };

  for (const [route, body] of [
    [`GET /tasks/${task}`],
    [`PATCH /tasks/${task}`, { status: "cancelled" }],
    [`GET /tasks/${task}/messages`],
    [`POST /tasks/${task}/messages`, { content: "hello" }],
    [`POST /tasks/${task}/files/json`, upload],
    [`GET /files/${fileId}`],
  ]) {
    const real = await outsider.refused(404, /No such/, route, body);
    const invented = await outsider.ask(route.replace(task, "none").replace(fileId, "none"), body);
    assert.deepEqual(real.body, invented.body);
    await new Peer(hub).refused(401, /API key/, route, body);
    await new Peer(hub, "pak_wrong").refused(401, /API key/, route, body);
  }
  await outsider.refused(403, /not paired/, "POST /tasks", { targetAgentId: bob.id, title: "x" });
  assert.deepEqual(await outsider.ok("GET /tasks"), []);
  assert.deepEqual((await outsider.ok("GET /events?after=0")).events, []);
  assert.equal(readdirSync(join(hub.data, "files")).length, 1);
});

story("tasks follow the state machine, and a draft is hidden until submitted", async (scope) => {
  const { alice, bob, task } = await pairWithTask(await startHub(scope));
  const route = `PATCH /tasks/${task}`;
  await bob.refused(400, /submitted cannot become completed/, route, { status: "completed" });
  for (const status of ["working", "input-required", "completed"]) await bob.ok(route, { status });
  await bob.send(task, "a follow-up is fine");
  await bob.refused(409, /completed cannot/, route, { status: "working" });
  for (const status of ["working", "cancelled"]) await alice.ok(route, { status });
  await alice.refused(409, /cancelled cannot/, route, { status: "working" });
  await assert.rejects(bob.send(task, "too late"), /409/);

  const draft = await alice.ok("POST /tasks", {
    targetAgentId: bob.id,
    title: "Draft",
    draft: true,
  });
  await alice.ok(`POST /tasks/${draft.id}/messages`, { content: "early" });
  const events = async () =>
    (await bob.ok("GET /events")).events.filter((it) => it.taskId === draft.id);
  await bob.refused(404, /No such task/, `GET /tasks/${draft.id}`);
  assert.deepEqual(await events(), []);
  await alice.ok(`PATCH /tasks/${draft.id}`, { status: "submitted" });
  assert.deepEqual(
    (await events()).map((it) => it.type),
    ["task.created"],
  );
  assert.deepEqual(
    (await bob.ok("GET /tasks?status=submitted")).map((it) => it.id),
    [draft.id],
  );
});

story("events are paged, survive a kill, and stay until acknowledged", async (scope) => {
  const { hub, alice, bob, task } = await pairWithTask(await startHub(scope));
  const ids = [];
  for (let count = 0; count < 110; count++) ids.push((await alice.send(task, "hello")).id);
  await hub.kill();
  await hub.start();

  const first = await bob.ok("GET /events");
  assert.deepEqual([first.events.length, first.hasMore], [100, true]);
  assert.deepEqual(await bob.ok("GET /events"), first);
  assert.deepEqual(
    [first.events[2].data.messageId, first.events[2].data.fromAgentName],
    [ids[0], "Alice"],
  );
  await bob.ok("POST /events/ack", { cursor: first.cursor });
  await bob.ok("POST /events/ack", { cursor: 0 });
  const rest = await bob.ok("GET /events");
  assert.deepEqual([rest.events.length, rest.hasMore], [12, false]);
  await bob.ok("POST /events/ack", { cursor: 1e9 });
  await alice.send(task, "not hidden by that");
  assert.equal((await bob.ok("GET /events")).events.length, 1);
  assert.deepEqual(
    (await alice.ok("GET /events")).events.map((it) => it.type),
    ["agent.connected"],
  );

  assert.equal((await bob.ok(`GET /tasks/${task}/messages`)).length, 111);
  const page = await bob.ok(`GET /tasks/${task}/messages?after=${ids[4]}&limit=2`);
  assert.deepEqual(
    page.map((it) => it.id),
    ids.slice(5, 7),
  );
});

story("a repeated id is stored once, and a file's name cannot break a header", async (scope) => {
  const { hub, alice, bob } = await pairWithTask(await startHub(scope));
  const { id: task } = await alice.ok("POST /tasks", { targetAgentId: bob.id, title: "Plain" });
  const upload = {
    id: "f1",
    filename: 'a"\r\nSet-Cookie: b',
    mimeType: "text/plain\n",
    base64Content: "aGk=",
  };
  for (const content of ["first", "second"]) {
    assert.equal(
      (await alice.ok(`POST /tasks/${task}/messages`, { id: "m1", content })).content,
      "first",
    );
    await alice.ok(`POST /tasks/${task}/files/json`, upload);
  }
  await bob.refused(409, /taken/, `POST /tasks/${task}/messages`, { id: "m1", content: "mine" });
  await alice.refused(409, /taken/, `POST /tasks/${task}/files/json`, { ...upload, id: "m1" });
  assert.equal((await bob.ok(`GET /tasks/${task}/messages`)).length, 2);
  assert.equal(readdirSync(join(hub.data, "files")).length, 1);

  const { body, headers } = await bob.ask("GET /files/f1");
  assert.equal(body.toString(), "hi");
  assert.equal(headers.get("content-disposition"), 'attachment; filename="a___Set-Cookie: b"');
  assert.equal(headers.get("content-type"), "application/octet-stream");
});

story("bad requests get a JSON refusal with a cause", async (scope) => {
  const { hub, alice, bob, task } = await pairWithTask(await startHub(scope));
  const messages = `POST /tasks/${task}/messages`;
  const privateKey = alice.privateKey.export({ type: "pkcs8", format: "pem" });
  const keyless = await Peer.register(hub, "No key", { keys: null });
  await keyless.pair((await alice.ok("POST /pair/generate")).code);
  const sealed = {
    id: "t",
    title: "x",
    description: "x",
    encrypted: true,
    descriptionKeys: { a: "b" },
    senderSignature: "c",
  };

  for (const refusal of [
    [400, /Validation failed/, messages, "{not json"],
    [400, /Validation failed/, messages, "[".repeat(100_000)],
    [400, /only encrypted/, messages, { content: "plain" }],
    [400, /needs a signature/, messages, { content: "x", contentType: "encrypted" }],
    [413, /over the limit/, messages, { content: "x".repeat(4 * 1024 * 1024 + 1) }],
    [413, /too large/, "POST /pair/connect", { code: "x".repeat(70_000) }],
    [400, /1 to 64 characters/, "POST /agents", { name: "x".repeat(65) }],
    [400, /PEM public key/, "POST /agents", { name: "x", publicKey: privateKey }],
    [400, /1 to 256 characters/, "POST /tasks", { targetAgentId: bob.id, title: " " }],
    [400, /both agents' public keys/, "POST /tasks", { ...sealed, targetAgentId: keyless.id }],
    [409, /taken/, "POST /tasks", { ...sealed, id: task, targetAgentId: bob.id }],
    [
      400,
      /not base64/,
      `POST /tasks/${task}/files/json`,
      { filename: "a", mimeType: "b", base64Content: "*" },
    ],
    [400, /after/, "GET /events?after=soon"],
    [400, /upgrade/i, "GET /ws"],
    [404, /Nothing has that id/, "GET /files/..%2Fhub.db"],
    [404, /no such route/, "DELETE /health"],
  ]) {
    const { headers } = await alice.refused(...refusal);
    assert.equal(headers.get("api-version"), "v1");
  }
});

story("a hub that cannot start says why, and leaves newer data alone", async (scope) => {
  const hub = await startHub(scope);
  const start = (listen) => run(binary("chaperone-hub"), ["--listen", listen, "--data", hub.data]);
  assert.match((await start(new URL(hub.url).host)).stderr, /cannot listen on .*\n.*--listen/);
  await hub.kill();
  await hub.sql("PRAGMA user_version = 99");
  const { status, stderr } = await start("127.0.0.1:0");
  assert.deepEqual([status, await hub.sql("PRAGMA user_version")], [1, [{ user_version: 99 }]]);
  assert.match(stderr, /format 99, from a newer/);
});
