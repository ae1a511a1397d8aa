// The hub's memory, throughput and growth. docs/performance.md gives the method.

import assert from "node:assert/strict";
import { randomBytes, randomUUID } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { startHub } from "../tests/support/hub.js";
import { Peer } from "../tests/support/peer.js";
import { Scope, binary, run } from "../tests/support/process.js";
import { startPostgres, startS3 } from "../tests/support/servers.js";
import { inFolder, onServers, packed, packedKeys } from "../tests/support/storage.js";
import { line, rate } from "./load.js";
import { median, report } from "./report.js";

const [SOCKETS, SENDERS, SMALL, LARGE] = [10_000, 64, 100_000, 1_000_000];
const [ROUNDS, SECONDS] = [9, 2];
const FLAT = 1.25;

/** As large as a short message between two RSA-4096 keys. The hub cannot tell it from one. */
const noise = (bytes) => randomBytes(bytes).toString("base64");
const MESSAGE = {
  contentType: "encrypted",
  content: noise(256),
  encryptedKeys: { [noise(15)]: noise(512), [noise(15)]: noise(512) },
  senderSignature: noise(512),
};
const ROW_BYTES = 256 + 3 * 512;
const REST_OF_BODY = JSON.stringify(MESSAGE).slice(1);

const message = () => `{"id":"${randomUUID().slice(-21)}",${REST_OF_BODY}`;
const send = (ask, task) => () => ask(`POST /tasks/${task}/messages`, message());
/** As Chaperone sends one message. */
const sendAsBatch = (ask, task) => () =>
  ask("POST /batch/messages", `{"taskId":"${task}","messages":[${message()}]}`);

async function pairs(hub) {
  const pair = async () => {
    const [sender, reader] = await Promise.all(
      [0, 1].map(() => Peer.register(hub, "Agent", { keys: null })),
    );
    await reader.pair((await sender.ok("POST /pair/generate")).code);
    const { id: task } = await sender.ok("POST /tasks", {
      targetAgentId: reader.id,
      title: "Task",
    });
    return { sender, reader, task };
  };
  return Promise.all(Array.from({ length: SENDERS }, pair));
}

async function sockets(scope, kind, storage) {
  const hub = await startHub(scope, { storage: await storage() });
  const upgrade = {
    connection: "upgrade",
    upgrade: "websocket",
    "sec-websocket-version": 13,
    "sec-websocket-key": noise(16),
  };
  const open = async () => {
    const { socket, ask } = await line(scope, await Peer.register(hub, "Agent", { keys: null }));
    await ask("GET /ws", "", upgrade);
    return socket.removeAllListeners("data").resume();
  };
  const all = [];
  while (all.length < SOCKETS) all.push(...(await Promise.all(Array.from({ length: 100 }, open))));
  // Long enough for each to be pinged.
  await sleep(35_000);
  assert.ok(all.every((socket) => !socket.closed));
  const peak =
    /VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${hub.process.pid}/status`, "utf8"))[1] / 1024;
  report(
    `10,000 idle sockets, ${kind}`,
    "",
    `${peak.toFixed(0)} MiB`,
    null,
    "300 MiB",
    peak <= 300,
  );
}

async function throughput(scope, kind, storage) {
  const hub = await startHub(scope, { storage: await storage() });
  const sender = async ({ sender, task }, index) =>
    [send, sendAsBatch][index % 2]((await line(scope, sender)).ask, task);
  const jobs = await Promise.all((await pairs(hub)).map(sender));
  const [args, bare, ours] = [[join(scope.folder(), "bare.db"), ROW_BYTES, SECONDS], [], []];
  for (let round = 0; round < ROUNDS; round++) {
    bare.push(Number((await run(binary("examples/bare_commits"), args)).stdout));
    ours.push(await rate(jobs, SECONDS));
  }
  const [base, figure] = [median(bare), median(ours)];
  const target = hub.data ? 1 : 0.6;
  report(
    `Messages a second, ${kind}`,
    `${base.toFixed(0)} bare commits`,
    figure.toFixed(0),
    figure / base,
    `at least ${target}`,
    figure / base >= target,
  );
}

/** Stores messages with their events, shared evenly among the tasks, and acknowledges them. */
async function fill(hub, all, count) {
  const bytes = (literal) => (hub.data ? literal : literal.replace("x'", "'\\x"));
  const [content, signature] = [MESSAGE.content, MESSAGE.senderSignature].map(packed).map(bytes);
  const id = hub.data ? "hex(randomblob(10))" : "substr(md5(random()::text), 1, 20)";
  await hub.sql(`
    WITH RECURSIVE rounds (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM rounds WHERE n < ${count / SENDERS})
    INSERT INTO messages (id, task_id, sender_id, content_type, content, wrapped_keys, signature, created_at)
    SELECT ${id}, id, initiator_id, 'encrypted', ${content}, ${bytes(packedKeys(MESSAGE.encryptedKeys))},
           ${signature}, created_at FROM (SELECT * FROM rounds CROSS JOIN tasks ORDER BY n LIMIT ${count}) rows;
    INSERT INTO events (agent_id, kind, task_id, from_id, data, created_at)
    SELECT target_id, 'message.created', task_id, sender_id,
           '{"messageId":"' || m.id || '","rest":"${"x".repeat(110)}"}', m.created_at
    FROM messages m JOIN tasks t ON t.id = task_id ORDER BY seq;
    ${hub.data ? "" : "VACUUM ANALYZE; CHECKPOINT"}`);
  assert.deepEqual(await hub.sql("SELECT count(*) AS count FROM messages"), [{ count }]);
  for (const { reader } of all) await reader.ok("POST /events/ack", { cursor: 2 ** 50 });
}

async function growth(scope, kind, storage) {
  const hubs = [];
  for (const count of [SMALL, LARGE]) {
    const hub = await startHub(scope, { storage: await storage(), flags: ["--timeout", "600"] });
    const all = await pairs(hub);
    await fill(hub, all, count);
    const starts = await hub.sql(
      `SELECT id, task_id FROM messages WHERE seq % ${count / 1000 + 1} = 0`,
    );
    for (const pair of all) pair.ask = (await line(scope, pair.reader)).ask;
    hubs.push({ all, starts });
  }
  await run("sync", []);
  const any = (list) => list[Math.floor(Math.random() * list.length)];
  const get = (path) => (hub) => {
    const { ask, task } = any(hub.all);
    return ask(`GET ${path.replace("TASK", task)}`);
  };
  const requests = {
    "Poll the events": get("/events"),
    "Poll the updates": get("/updates"),
    "List the tasks": get("/tasks"),
    "Read 20 messages": ({ all, starts }) => {
      const { id, task_id } = any(starts);
      return all
        .find((it) => it.task === task_id)
        .ask(`GET /tasks/${task_id}/messages?limit=20&after=${id}`);
    },
    "Send a message": ({ all }) => {
      const { ask, task } = any(all);
      return send(ask, task)();
    },
  };
  for (const [name, request] of Object.entries(requests)) {
    const times = hubs.map(() => []);
    for (let round = 0; round < ROUNDS; round++) {
      for (const [index, hub] of hubs.entries())
        times[index].push(1e6 / (await rate([() => request(hub)], SECONDS / 4)));
    }
    const [small, large] = times.map(median);
    report(
      `${name}, ${kind}`,
      `${small.toFixed(0)} µs at 100,000`,
      `${large.toFixed(0)} µs at 1,000,000`,
      large / small,
      FLAT,
      large / small <= FLAT,
    );
  }
}

const KINDS = {
  SQLite: (scope) => () => inFolder(scope.folder()),
  async PostgreSQL(scope) {
    const servers = [await startPostgres(scope), await startS3(scope)];
    return () => onServers(...servers);
  },
};

// Arguments narrow it down, as in `node bench/hub.js throughput SQLite`.
const only = process.argv.slice(2);
console.log("| Measure | Baseline | Result | Ratio | Target |\n|---|---|---|---|---|");
for (const [kind, start] of Object.entries(KINDS)) {
  for (const measure of [sockets, throughput, growth]) {
    if (!only.every((word) => [kind, measure.name].includes(word))) continue;
    const scope = new Scope();
    try {
      await measure(scope, kind, await start(scope));
    } finally {
      await scope.close();
    }
  }
}
