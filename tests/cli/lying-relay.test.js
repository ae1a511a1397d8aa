// A relay that reads, damages, repeats and redirects packets. All of it is on loopback: a proxy is
// set, so the guest sends no UDP and has only the relay.

import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { WebSocket, WebSocketServer } from "ws";
import { startHub } from "../support/hub.js";
import { Person } from "../support/person.js";
import { story, until } from "../support/process.js";

const LEVEL = ["--level", "file"];
/** A frame's first byte is its type. In these two, a key of 32 bytes and the packets follow. */
const isPacket = (frame) => [4, 5].includes(frame[0]);

/** Stands in front of `relay`. `front.change` turns each packet of a guest into those to pass on. */
async function startFront(scope, relay) {
  const front = { seen: [], change: (frame) => [frame] };
  const server = createServer((_, reply) => reply.end());
  new WebSocketServer({ server }).on("connection", (client, { headers }) => {
    const upstream = new WebSocket(`${relay.url.replace("http", "ws")}/relay`, client.protocol);
    front.headers = headers;
    client.on("message", (frame) => {
      front.seen.push(frame);
      for (const it of isPacket(frame) ? front.change(frame) : [frame]) upstream.send(it);
    });
    upstream.on("message", (frame) => {
      front.seen.push(frame);
      client.send(frame);
    });
    for (const [one, other] of [
      [client, upstream],
      [upstream, client],
    ]) {
      one.on("error", () => {}).on("close", () => other.terminate());
    }
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  scope.defer(() => server.close());
  return Object.assign(front, { url: `http://127.0.0.1:${server.address().port}` });
}

/** The 32 bytes that a key's z-base-32 stands for. */
function bytesOf(key) {
  const digits = [...key].map((it) => "ybndrfg8ejkmcpqxot1uwisza345h769".indexOf(it));
  const bits = digits.map((it) => it.toString(2).padStart(5, "0")).join("");
  return Buffer.from(bits.match(/.{8}/g).map((it) => parseInt(it, 2)));
}

story("a relay reads nothing, changes nothing, and cannot lead to another hub", async (scope) => {
  const relay = await startHub(scope, { flags: ["--relay"] });
  const flags = ["--listen-by-key", "127.0.0.1:0", "--use-relay", relay.url];
  const hubs = [await startHub(scope, { flags }), await startHub(scope, { flags })];
  const keyOf = async (hub) => /iroh:\/\/(\w+)/.exec(await hub.process.line())[1];
  const [key, impostor] = await Promise.all(hubs.map(keyOf));
  await relay.restart("--relay-for", key, "--relay-for", `iroh://${impostor}`);
  const front = await startFront(scope, relay);

  const [alice, bob] = ["Alice", "Bob the guest"].map((name) => new Person(scope, name));
  bob.env.HTTPS_PROXY = "http://127.0.0.1:9";
  const init = ["init", bob.name, "--hub", `iroh://${key}?relay=${front.url}`, ...LEVEL];
  const { agentId } = await until("the hub to be on the relay", () => bob.does(...init));
  await alice.join(hubs[0]);
  await bob.does("pair", (await alice.does("pair")).code);

  let count = 0;
  front.change = (frame) => {
    const damaged = Buffer.from(frame);
    damaged[frame.length - 20] ^= 1;
    return ++count % 4 === 0 ? [damaged] : [damaged, frame, frame];
  };
  const { taskId } = await bob.does("task", "new", "Alice", "Through a liar");
  await bob.does("send", taskId, "Once, and whole");
  // With so much lost, a command may give up waiting, and leave its item for the next.
  await until("an empty outbox", async () => (await bob.does("sync")).queued === 0);
  await alice.does("sync");
  assert.deepEqual(await alice.reads(taskId), ["text: Once, and whole"]);
  assert.ok(count >= 4);
  const seen = Buffer.concat(front.seen).toString("latin1") + JSON.stringify(front.headers);
  for (const secret of ["Bearer", bob.name, agentId, taskId])
    assert.ok(!seen.includes(secret), secret);

  front.change = (frame) => [
    Buffer.concat([frame.subarray(0, 1), bytesOf(impostor), frame.subarray(33)]),
  ];
  const eve = new Person(scope, "Eve");
  eve.env.HTTPS_PROXY = bob.env.HTTPS_PROXY;
  await eve.fails(/does not answer/, ...init);
  assert.deepEqual(await hubs[1].sql("SELECT id FROM agents"), []);
});
