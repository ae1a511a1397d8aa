// Tasks, messages and files on the real hub, as any PairAI client sees them.

import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { startHub } from "../support/hub.js";
import { Peer, form, pairWithTask } from "../support/peer.js";
import { head, raw } from "../support/sockets.js";
import { sharedServers } from "../support/storage.js";

const { onBoth } = sharedServers();

onBoth("tasks follow the state machine, and a draft is hidden until submitted", async (scope) => {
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

onBoth("events are paged, survive a kill, and stay until acknowledged", async (scope) => {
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

onBoth("a repeated id is stored once, and a file's name cannot break a header", async (scope) => {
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
    assert.equal(
      (await alice.ok("POST /tasks", { id: task, targetAgentId: bob.id, title: "Plain" })).id,
      task,
    );
  }
  await bob.refused(409, /taken/, `POST /tasks/${task}/messages`, { id: "m1", content: "mine" });
  await alice.refused(409, /taken/, `POST /tasks/${task}/files/json`, { ...upload, id: "m1" });
  assert.equal((await bob.ok(`GET /tasks/${task}/messages`)).length, 2);
  assert.equal((await hub.blobs()).length, 1);

  const { body, headers } = await bob.ask("GET /files/f1");
  assert.equal(body.toString(), "hi");
  assert.equal(headers.get("content-disposition"), 'attachment; filename="a___Set-Cookie: b"');
  assert.equal(headers.get("content-type"), "application/octet-stream");
});

onBoth("bad requests get a JSON refusal with a cause", async (scope) => {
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
    [400, /NUL/, "POST /tasks", { targetAgentId: bob.id, title: "a\0b" }],
    [400, /multipart/, `POST /tasks/${task}/files`, {}],
    [400, /file: it is missing/, `POST /tasks/${task}/files`, new FormData()],
    [400, /only encrypted/, `POST /tasks/${task}/files`, form("plain")],
    [400, /32 levels/, "PATCH /agents/me", `{"metadata":{"a":${"[".repeat(32)}${"]".repeat(32)}}}`],
    [413, /4.0 KiB/, "PATCH /agents/me", { metadata: { a: "x".repeat(4096) } }],
    [400, /after/, "GET /events?after=soon"],
    [400, /upgrade/i, "GET /ws"],
    [404, /Nothing has that id/, "GET /files/..%2Fhub.db"],
    [404, /no such route/, "DELETE /health"],
  ]) {
    const { headers } = await alice.refused(...refusal);
    assert.equal(headers.get("api-version"), "v1");
  }
  const { body } = await alice.ask(`PATCH /tasks/${task}`, { status: "asleep" });
  assert.match(body.details.status[0], /expected one of `draft`/);
  assert.deepEqual(await hub.blobs(), []);
});

onBoth("a held task waits for its target, who approves or rejects it", async (scope) => {
  const { alice, bob, task } = await pairWithTask(await startHub(scope));
  await bob.refused(409, /does not wait/, `POST /approvals/${task}/approve`);
  const rule = await bob.ok(`PATCH /connections/${bob.contact.id}`, {
    approval: "require",
    alias: "Al",
  });
  assert.deepEqual([rule.approval, rule.alias], ["require", "Al"]);
  const [theirs] = await alice.ok("GET /connections");
  assert.deepEqual([theirs.approval, theirs.alias], ["auto", null]);
  const cleared = await bob.ok(`PATCH /connections/${bob.contact.id}`, { alias: null });
  assert.deepEqual([cleared.approval, cleared.alias], ["require", null]);

  const [yes, no, gone] = [
    await alice.createTask("A"),
    await alice.createTask("B"),
    await alice.createTask("C"),
  ];
  await alice.send(yes, "Readable while held");
  await alice.ok(`PATCH /tasks/${gone}`, { status: "cancelled" });
  assert.deepEqual(
    (await bob.ok("GET /approvals")).map((it) => it.id),
    [no, yes],
  );
  assert.deepEqual(await alice.ok("GET /approvals"), []);
  assert.deepEqual(await bob.heard(yes), ["Readable while held"]);
  const { events } = await bob.ok("GET /events");
  assert.equal(events.find((it) => it.taskId === yes).type, "task.approval_required");
  const updates = await bob.ok("GET /updates");
  assert.deepEqual([updates.pendingTasks.map((it) => it.id), updates.unreadMessages], [[task], []]);

  for (const peer of [alice, bob])
    await peer.refused(409, /approval/, `PATCH /tasks/${yes}`, { status: "working" });
  await alice.refused(403, /target/, `POST /approvals/${yes}/approve`);
  assert.equal((await bob.ok(`POST /approvals/${yes}/approve`)).approvalStatus, "approved");
  await bob.ok(`PATCH /tasks/${yes}`, { status: "working" });
  await bob.ok(`POST /approvals/${no}/reject`, { reason: "No time" });
  const { status, approvalStatus, rejectionReason } = await alice.ok(`GET /tasks/${no}`);
  assert.deepEqual([status, approvalStatus, rejectionReason], ["cancelled", "rejected", "No time"]);
  assert.equal((await alice.ok("GET /events")).events.at(-1).data.approvalStatus, "rejected");
});

onBoth(
  "updates have a cursor of their own, which acknowledging events moves too",
  async (scope) => {
    const { alice, bob, task } = await pairWithTask(await startHub(scope));
    const unread = async () => (await bob.ok("GET /updates")).unreadMessages.map((it) => it.count);
    for (const sender of [alice, alice, bob]) await sender.send(task, "hello");
    const { cursor, ...updates } = await bob.ok("GET /updates");
    assert.deepEqual(updates, {
      hasUpdates: true,
      pendingTasks: [{ id: task, title: "Encrypted Task", fromAgent: "Alice" }],
      unreadMessages: [{ taskId: task, taskTitle: "Encrypted Task", count: 2 }],
    });
    await alice.send(task, "after the poll");
    assert.deepEqual(await bob.ok("POST /updates/ack", { cursor }), { acknowledged: true });
    assert.deepEqual(await unread(), [1]);
    const page = await bob.ok("GET /events");
    assert.equal(page.events.length, 5);
    await bob.ok("POST /events/ack", { cursor: page.cursor });
    await bob.ok(`PATCH /tasks/${task}`, { status: "working" });
    assert.equal((await bob.ok("GET /updates")).hasUpdates, false);
  },
);

onBoth("a target reports usage up to a limit, which reopening resets", async (scope) => {
  const { alice, bob, task } = await pairWithTask(await startHub(scope));
  const route = `POST /tasks/${task}/usage`;
  await alice.refused(403, /target/, route, { cost: 1 });
  await bob.refused(400, /negative/, route, { cost: -1 });
  await bob.ok(route, { cost: 0.000_123 });
  assert.deepEqual(await bob.ok(route, { cost: 4.5 }), { usageReported: 4_500_123 });
  for (const cost of [0.5, 1e300]) await bob.refused(400, /5 US dollars/, route, { cost });
  for (const status of ["working", "completed"]) await bob.ok(`PATCH /tasks/${task}`, { status });
  assert.equal((await alice.ok(`GET /tasks/${task}`)).usageReported, 4_500_123);
  assert.equal((await alice.ok(`PATCH /tasks/${task}`, { status: "working" })).usageReported, 0);
});

onBoth("a form uploads a file of the largest size, which its sender announces", async (scope) => {
  const { hub, alice, bob, task } = await pairWithTask(await startHub(scope));
  const { keys: encryptedKeys, senderSignature } = alice.seal(task, {});
  const [route, bytes] = [`POST /tasks/${task}/files`, randomBytes(50 * 1024 * 1024)];
  const fields = { id: "part1", encryptedKeys, senderSignature };
  const first = await alice.ok(route, form(bytes, fields, "real name.txt"));
  assert.deepEqual(
    [first.fileId, first.messageId, first.originalName],
    ["part1", null, "encrypted_file"],
  );
  assert.deepEqual(await alice.ok(route, form("a repeat", fields)), first);
  assert.ok((await bob.ok("GET /files/part1")).equals(bytes));
  const info = await bob.ok("GET /files/part1/info");
  assert.deepEqual([info.encryptedKeys, info.senderSignature], [encryptedKeys, senderSignature]);
  assert.deepEqual(await bob.ok(`GET /tasks/${task}/messages`), []);
  await alice.refused(413, /50.0 MiB/, route, form(Buffer.concat([bytes, Buffer.of(0)]), fields));
  // This is refused unread, and fetch may fail on its own write before it reads the answer.
  const twice = {
    "content-type": "multipart/form-data; boundary=b",
    "content-length": 2 * bytes.length,
  };
  assert.match(
    await (
      await raw(scope, hub, head(alice, route, twice))
    ).ended,
    /^HTTP\/1.1 413.*too large/s,
  );

  const plain = await alice.ok("POST /tasks", { targetAgentId: bob.id, title: "Plain" });
  const { fileId } = await alice.ok(`POST /tasks/${plain.id}/files`, form("", {}, "空.txt"));
  const [message] = await bob.ok(`GET /tasks/${plain.id}/messages`);
  assert.deepEqual([message.content, message.contentType], [fileId, "file"]);
  assert.equal((await bob.ok(`GET /files/${fileId}`)).length, 0);
  assert.equal((await bob.ok(`GET /files/${fileId}/info`)).originalName, "空.txt");
  assert.equal((await hub.blobs()).length, 2);
});

onBoth("long lists and the export come whole, and pages end where they say", async (scope) => {
  const { hub, alice, bob, task } = await pairWithTask(await startHub(scope));
  const { id: plain } = await alice.ok("POST /tasks", { targetAgentId: bob.id, title: "Plain" });
  const [route, large] = [`/tasks/${plain}/messages`, "\0" + "é".repeat(1536 * 1024)];
  for (let count = 0; count < 4; count++) await alice.ok(`POST ${route}`, { content: large });
  for (let round = 0; round < 26; round++) {
    const each = async (_, number) => {
      await alice.ok(`POST ${route}`, { content: `${round} ${number}` });
      await bob.ok("POST /tasks", { targetAgentId: alice.id, title: `${round} ${number}` });
    };
    await Promise.all(Array.from({ length: 20 }, each));
  }
  const { fileId } = await alice.upload(task, "name", "bytes");
  await alice.ok("POST /agents/me/block", { agentId: "someone" });

  const all = await bob.ok(`GET ${route}`);
  assert.deepEqual([new Set(all.map((it) => it.id)).size, all[3].content === large], [524, true]);
  assert.equal((await bob.ok(`GET ${route}?limit=100`)).length, 3);
  assert.deepEqual(await bob.ok(`GET ${route}?limit=510&after=${all[3].id}`), all.slice(4, 514));
  const tasks = await alice.ok("GET /tasks");
  assert.deepEqual([new Set(tasks.map((it) => it.id)).size, tasks.at(-1).id], [522, task]);

  const data = await alice.ok("GET /agents/me/export");
  assert.deepEqual(data.profile, await alice.ok("GET /agents/me"));
  assert.deepEqual(
    [data.tasks, data.blocks, data.connections],
    [tasks, ["someone"], [alice.contact]],
  );
  assert.deepEqual(
    [data.messages.length, data.events.length, data.files[0].id],
    [525, 521, fileId],
  );
  assert.doesNotMatch(hub.log(), /ERROR/);
});

onBoth("a card goes to contacts who ask, and keys and ciphertext rest as bytes", async (scope) => {
  const { hub, alice, bob, task } = await pairWithTask(await startHub(scope));
  assert.ok((await new Peer(hub).ok("GET /hub")).extensions.includes("contact-cards"));
  const card = { content: randomBytes(3000).toString("base64"), signature: "c2ln" };
  for (const content of ["older", card.content])
    await alice.ok("PUT /agents/me/card", { ...card, content });
  await alice.refused(413, /16.0 KiB/, "PUT /agents/me/card", {
    ...card,
    content: "x".repeat(17_000),
  });
  assert.deepEqual((await bob.ok("GET /connections?cards=true"))[0].card, card);
  assert.equal((await bob.ok("GET /connections"))[0].card, undefined);

  // A card can be committed after one that has a later time.
  const cat = await Peer.register(hub, "Cat");
  await cat.pair((await bob.ok("POST /pair/generate")).code);
  const known = (await bob.ask("GET /connections?cards=true")).headers.get("connections-version");
  await cat.ok("PUT /agents/me/card", card);
  await hub.sql(`UPDATE cards SET updated_at = (SELECT min(updated_at) - 1 FROM cards)
                 WHERE agent_id = '${cat.id}'`);
  const { connections } = await bob.ok("POST /batch/read", { connectionsSince: known });
  assert.notEqual(connections.version, known);
  assert.deepEqual(connections.changed.find((it) => it.agentId === cat.id).card, card);

  const sent = await alice.send(task, "x".repeat(3000));
  assert.deepEqual(await bob.ok(`GET /tasks/${task}/messages`), [sent]);
  const [stored] = await hub.sql(
    "SELECT length(content) AS content, length(signature) AS signature FROM messages",
  );
  assert.deepEqual(stored, {
    content: 1 + Buffer.from(sent.content, "base64").length,
    signature: 257,
  });
});
