// What happens at the edges: storage, time, connections and the disk.

import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { startHub } from "../support/hub.js";
import { Peer, form, pairWithTask } from "../support/peer.js";
import { story, until } from "../support/process.js";
import { head, raw, stalledUpload } from "../support/sockets.js";
import { sharedServers } from "../support/storage.js";

const { onBoth } = sharedServers();
const DAY = 86_400_000;

async function plainTask(hub) {
  const { alice, bob, task: sealed } = await pairWithTask(hub);
  const { id: task } = await alice.ok("POST /tasks", { targetAgentId: bob.id, title: "Plain" });
  return { hub, alice, bob, task, sealed };
}

const loose = (hub) => hub.sql("SELECT blob FROM loose_blobs");

onBoth("an agent's storage is limited, and deleting gives all of it back", async (scope) => {
  const { hub, alice, bob, task, sealed } = await plainTask(
    await startHub(scope, { flags: ["--storage-per-agent", "1MB"] }),
  );
  const stored = async (peer) => (await peer.ok("GET /agents/me")).storedBytes;
  const upload = () => alice.ask(`POST /tasks/${task}/files`, form(randomBytes(300_000)));
  const replies = await Promise.all(Array.from({ length: 6 }, upload));
  assert.deepEqual(replies.map((it) => it.status).sort(), [201, 201, 201, 413, 413, 413]);
  assert.equal((await hub.blobs()).length, 3);
  await alice.refused(413, /storage limit.*Delete/, `POST /tasks/${task}/messages`, {
    content: "é".repeat(50_000),
  });
  await bob.send(sealed, "Others are not affected");

  await alice.ok(`DELETE /files/${replies.find((it) => it.status === 201).body.id}`);
  const { id } = await alice.send(sealed, "x".repeat(100_000));
  await alice.ok(`DELETE /tasks/${sealed}/messages/${id}`);
  const [{ bytes }] = await hub.sql(
    `SELECT sum(bytes) AS bytes FROM charges WHERE agent_id = '${alice.id}'`,
  );
  assert.equal(await stored(alice), bytes);
  while ((await alice.ask(`POST /tasks/${task}/messages`, { content: "" })).status === 201);
  for (const each of [task, sealed]) {
    await alice.ok(`PATCH /tasks/${each}`, { status: "cancelled" });
    await bob.ok(`DELETE /tasks/${each}`);
  }
  assert.deepEqual([await stored(alice), await stored(bob), await hub.blobs()], [0, 0, []]);
});

onBoth("idle tasks and abandoned uploads are cleared away, and nothing else", async (scope) => {
  const { hub, alice, bob, task, sealed } = await plainTask(await startHub(scope));
  await alice.upload(sealed, "old", "bytes");
  const { fileId } = await alice.ok(`POST /tasks/${task}/files`, form("kept"));
  for (const table of ["tasks", "messages", "files", "events"])
    await hub.sql(`UPDATE ${table} SET created_at = created_at - ${31 * DAY}`);
  await bob.ok(`POST /tasks/${task}/messages`, { content: "Still in use" });

  const dropped = await stalledUpload(scope, alice, task);
  await until("an upload", async () => (await loose(hub)).length === 1);
  dropped.socket.destroy();
  await until("its end", async () => (await loose(hub)).length === 0);
  await stalledUpload(scope, alice, task);
  await until(
    "a part on the disk",
    async () => (await loose(hub)).length === 1 && (!hub.data || (await hub.blobs()).length === 3),
  );
  await hub.kill();
  await hub.sql(`UPDATE loose_blobs SET expires_at = expires_at - ${DAY}`);
  await hub.start();
  await until("the sweep", async () => (await loose(hub)).length === 0);
  assert.deepEqual([(await hub.blobs()).length, (await bob.ok("GET /tasks")).length], [2, 2]);

  await hub.restart("--retain-days", "30");
  await until("the sweep", async () => (await hub.blobs()).length === 1);
  assert.deepEqual(
    (await bob.ok("GET /tasks")).map((it) => it.id),
    [task],
  );
  assert.equal(`${await bob.ok(`GET /files/${fileId}`)}`, "kept");
});

onBoth("stalled clients hold up nobody, and each agent has only so many", async (scope) => {
  const { hub, alice, bob, task } = await plainTask(
    await startHub(scope, { limits: true, flags: ["--work", "0", "--timeout", "600"] }),
  );
  const { fileId } = await alice.ok(`POST /tasks/${task}/files`, form(randomBytes(20e6)));
  const stalled = [];
  for (let count = 0; count < 200; count++) await raw(scope, hub, "GET /health HTTP/1.1\r\nhost");
  for (let count = 0; count < 124; count++) stalled.push(await stalledUpload(scope, alice, task));
  for (let count = 0; count < 4; count++) {
    const reader = await raw(scope, hub, head(alice, `GET /files/${fileId}`));
    stalled.push(
      await new Promise((done) =>
        reader.socket.once("data", () => done(reader.socket.pause() && reader)),
      ),
    );
  }
  await until("all to be under way", async () => (await loose(hub)).length === 124);
  await alice.refused(429, /requests at once/, "GET /agents/me");

  await bob.ok(`POST /tasks/${task}/files`, form("Goes through"));
  assert.equal((await bob.ok(`GET /files/${fileId}`)).length, 20e6);
  stalled.at(-1).socket.destroy();
  await until("a free seat", () => alice.ok("GET /agents/me"));
});

story(
  "a client that stalls is let go, and one that asks too much is refused unread",
  async (scope) => {
    const { hub, alice, task } = await plainTask(await startHub(scope));
    const { fileId } = await alice.ok(`POST /tasks/${task}/files`, form(randomBytes(20e6)));
    const huge = await raw(
      scope,
      hub,
      head(alice, `POST /tasks/${task}/files/json`, { "content-length": 1e12 }),
    );
    assert.match(await huge.ended, /^HTTP\/1.1 413.*too large/s);
    const endless = head(alice, "POST /pair/connect", { "transfer-encoding": "chunked" });
    assert.match(
      await (
        await raw(scope, hub, endless + `ffff\r\n${"x".repeat(0xffff)}\r\n`.repeat(2))
      ).ended,
      /413/,
    );

    await hub.restart("--timeout", "1", "--metrics", "127.0.0.1:0");
    const metrics = (await hub.process.line()).replace("metrics on ", "");
    (await raw(scope, hub, head(alice, `GET /files/${fileId}`))).socket.pause();
    assert.equal(await (await raw(scope, hub, "GET /hea")).ended, "");
    assert.match(
      await (
        await stalledUpload(scope, alice, task)
      ).ended,
      /^HTTP\/1.1 408.*too slowly/s,
    );
    await until("the reader to be dropped", async () =>
      /connections 0/.test(await (await fetch(metrics)).text()),
    );
    assert.equal((await hub.blobs()).length, 1);
  },
);

story("a reply that leaves the body unread says that the connection ends", async (scope) => {
  const { hub, alice, task } = await plainTask(await startHub(scope));
  const promised = { "content-length": 2 };
  for (const [status, request] of [
    [401, head({}, "POST /tasks", promised)],
    [401, head(alice, "POST /tasks", { ...promised, authorization: "none" })],
    [401, head(alice, "POST /tasks", { "transfer-encoding": "chunked", authorization: "none" })],
    [404, head(alice, "POST /none", promised)],
    [400, head(alice, `POST /tasks/${task}/files`, promised)],
    [413, head(alice, "POST /pair/connect", { "content-length": 1e6 })],
    [200, head(alice, "GET /health", promised)],
  ]) {
    const reply = await (await raw(scope, hub, request)).ended;
    assert.match(
      reply,
      new RegExp(`^HTTP/1.1 ${status} .*\r\nconnection: close\r\n`, "s"),
      request,
    );
  }

  // With no body, or one that was read, a refusal leaves the connection open.
  const requests = [
    head({}, "GET /tasks"),
    head(alice, "POST /tasks", promised) + "{}",
    head(alice, "POST /tasks", { "transfer-encoding": "chunked" }) + "2\r\n{}\r\n0\r\n\r\n",
    head(alice, "GET /health", { connection: "close" }),
  ];
  const replies = await (await raw(scope, hub, requests.join(""))).ended;
  assert.deepEqual(replies.match(/(?<=HTTP\/1.1 )\d+/g), ["401", "400", "400", "200"]);
});

story("one address gets only its share of the connections", async (scope) => {
  const hub = await startHub(scope, { limits: true, flags: ["--max-connections", "8"] });
  const ask = async (address) => {
    const { reply } = await raw(scope, hub, head({}, "GET /health"), address);
    return until("a reply", () => reply().split("\r\n\r\n")[1]);
  };
  for (const last of [2, 2]) assert.match(await ask(`127.0.0.${last}`), /ok/);
  assert.match(await ask("127.0.0.2"), /Too many connections from your address/);
  for (const last of [3, 3, 4, 4, 5, 5]) assert.match(await ask(`127.0.0.${last}`), /ok/);
  assert.match(await ask("127.0.0.6"), /Too many connections to this hub/);
});

story("the default rates let an office work, and stop what passes them", async (scope) => {
  const hub = await startHub(scope, { limits: true, flags: ["--work", "0"] });
  const office = await Promise.all(
    Array.from({ length: 100 }, () => Peer.register(hub, "A", { keys: null })),
  );
  for (let round = 0; round < 24; round++)
    await Promise.all(office.map((it) => it.ok("GET /events")));
  const [ada, bob] = office;
  await bob.pair((await ada.ok("POST /pair/generate")).code);
  const { id } = await ada.ok("POST /tasks", { targetAgentId: bob.id, title: "Burst" });
  for (let round = 0; round < 25; round++)
    await Promise.all(
      Array.from({ length: 40 }, () => ada.ok(`POST /tasks/${id}/messages`, { content: "x" })),
    );

  for (const route of ["GET /agents/challenge", "POST /connect/none", "GET /agents/me/export"]) {
    const asks = () => Promise.all(Array.from({ length: 40 }, () => bob.ask(route)));
    const limited = await until(route, async () => (await asks()).find((it) => it.status === 429));
    assert.match(limited.body.error, /Too many (registration|direct|exports)/);
    assert.ok(Number(limited.headers.get("retry-after")) >= 1);
  }
});

story("a full disk gives a clear refusal, and loses nothing", async (scope) => {
  // The hub gets a small disk of its own, which is mounted for it alone.
  const data = scope.folder();
  const mount = `mount -t tmpfs -o size=144m disk "$0" && exec "$@"`;
  const wrap = ["unshare", "--map-root-user", "--mount", "sh", "-c", mount, data];
  const { hub, alice, bob, task } = await plainTask(await startHub(scope, { data, wrap }));
  const [disk, route] = [join(`/proc/${hub.process.pid}/root`, data), `/tasks/${task}/messages`];
  const { fileId } = await alice.ok(`POST /tasks/${task}/files`, form(randomBytes(8e6)));
  await alice.refused(507, /disk is full/, `POST /tasks/${task}/files`, form(randomBytes(10e6)));
  const kept = [fileId];
  for (
    let reply;
    (reply = await alice.ask(`POST ${route}`, { content: "é".repeat(2e5) })).status !== 507;
  )
    kept.push(reply.body.id);
  const ids = async () => (await bob.ok(`GET ${route}`)).map((it) => it.id);
  assert.deepEqual(await ids(), kept);
  await alice.ok(`DELETE /files/${fileId}`);
  kept.push((await alice.ok(`POST ${route}`, { content: "There is room again" })).id);

  // Now something else takes every last byte, and the database itself fails.
  assert.throws(() => writeFileSync(join(disk, "other"), Buffer.alloc(144 << 20)), /ENOSPC/);
  const cards = (number) =>
    [alice, bob].map((it) =>
      it.ask("PUT /agents/me/card", { content: `${number}é`.repeat(2000), signature: "" }),
    );
  for (let number = 0; ; number++) {
    const refusal = (await Promise.all(cards(number))).find((it) => it.status !== 200);
    if (!refusal) continue;
    assert.deepEqual([refusal.status, /disk is full/.test(refusal.body.error)], [507, true]);
    break;
  }
  assert.deepEqual(await ids(), kept);
  rmSync(join(disk, "other"));
  kept.push((await alice.ok(`POST ${route}`, { content: "And again" })).id);
  assert.deepEqual(await ids(), kept);
});
