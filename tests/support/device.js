// A linked device with no browser: the page's own channel and keys, making whatever calls a test likes.

import { once } from "node:events";
import { createServer } from "node:http";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { runnerImport } from "vite";
import { WebSocket, WebSocketServer } from "ws";
import { ROOT, until } from "./process.js";

globalThis.WebSocket = WebSocket;
const load = async (name) => (await runnerImport(join(ROOT, `ui/src/device/${name}.ts`))).module;
const { Channel } = await load("channel");
const { createIdentity, fingerprintOf, readLink, sign } = await load("identity");

export const PAGE_FLAGS = ["--device-page", join(ROOT, "ui/device/dist")];

export class Device {
  events = [];

  /** Uses a link. The person has yet to approve. */
  static async apply(scope, link) {
    const device = Object.assign(new Device(), { scope, link: readLink(link) });
    device.identity = await createIdentity(device.link);
    device.fingerprint = await fingerprintOf(device.identity);
    const key = await crypto.subtle.exportKey("raw", device.identity.signingKeys.publicKey);
    const signingKey = Buffer.from(key).toString("hex");
    await device.connect();
    await device.call("link", { ...device.link, name: "Phone", signingKey, password: "right" });
    return device;
  }

  /** Linked by `person`, whose daemon runs, and unlocked. */
  static async of(person) {
    const { id, link } = await person.does("devices", "link", "--page", "http://localhost:1/");
    const device = Object.assign(await Device.apply(person.scope, link), { id });
    await person.does("devices", "approve", id, device.fingerprint);
    return device.unlock();
  }

  async connect() {
    this.channel?.close();
    const channel = await Channel.open(this.identity, (event) => this.events.push(event));
    this.scope.defer(() => channel.close());
    this.channel = channel;
  }

  async unlock(password = "right") {
    await this.connect();
    await this.call("unlock", { password });
    return this;
  }

  async call(call, fields = {}) {
    if (["send", "ask", "answerAi"].includes(call)) await this.call("challenge");
    return this.channel.call({ ...fields, call }).catch(({ cause, next }) => {
      throw new Error(`${cause} ${next}`);
    });
  }

  /** The fields of a `decide` call. `changes` replace those of the statement before it is signed. */
  async decision(id, changes = {}, signer = this) {
    const hash = changes.hash ?? (await this.call("request", { id })).hash;
    const challenge = await this.call("challenge");
    const verdict = { kind: "approve", title: null, text: null };
    const purpose = "chaperone decision 1";
    const statement = JSON.stringify({ purpose, id, hash, challenge, verdict, ...changes });
    return { statement, signature: await sign(signer.identity, statement) };
  }

  async decide(...args) {
    return this.call("decide", await this.decision(...args));
  }
}

/**
 * Stands where the hub does between `device` and its computer. `visits` has each connection's frames.
 * `up` and `down` give the frames to pass on in place of one.
 */
export async function tapChannel(scope, device) {
  const real = device.identity.channel.replace("http", "ws");
  const tap = { visits: [], up: (frame) => [frame], down: (frame) => [frame] };
  const server = new WebSocketServer({ host: "127.0.0.1", port: 0 });
  server.on("connection", (phone) => {
    const [computer, visit] = [new WebSocket(real), { up: [], down: [] }];
    const opened = once(computer, "open").catch(() => {});
    tap.visits.push(visit);
    for (const [from, to, way] of [
      [phone, computer, "up"],
      [computer, phone, "down"],
    ]) {
      from.on("error", () => {}).on("close", () => to.terminate());
      from.on("message", async (frame) => {
        await opened;
        visit[way].push(frame);
        for (const it of tap[way](frame)) to.send(it);
      });
    }
  });
  await once(server, "listening");
  scope.defer(() => [server.clients.forEach((it) => it.terminate()), server.close()]);
  device.identity.channel = `http://127.0.0.1:${server.address().port}`;

  /** Sends frames on a connection of the hub's own, and returns what came back before it ended. */
  tap.play = async (frames) => {
    const [socket, replies] = [new WebSocket(real), []];
    socket.on("error", () => {}).on("message", (frame) => replies.push(frame));
    await once(socket, "open");
    for (const frame of frames) socket.send(frame);
    await until("the computer to hang up", () => socket.readyState === WebSocket.CLOSED);
    return replies;
  };
  return tap;
}

/** A Web Push service. It answers with `service.status`. */
export async function startPushService(scope) {
  const service = { pushes: [], status: 201 };
  const server = createServer(async (incoming, outgoing) => {
    const { method, url, headers } = incoming;
    service.pushes.push({ method, url, headers, body: await buffer(incoming) });
    outgoing.writeHead(service.status).end();
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  scope.defer(() => server.close().closeAllConnections());
  return Object.assign(service, { origin: `http://127.0.0.1:${server.address().port}` });
}
