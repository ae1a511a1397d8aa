// Clients that hold a connection: a WebSocket, and a raw one that can stall.

import { once } from "node:events";
import { connect } from "node:net";
import { WebSocket } from "ws";
import { until } from "./process.js";

/** Opens an agent's WebSocket. `frames` fills as they come, and `closed` gives the code. */
export async function listen(scope, peer, options = {}) {
  const headers = { authorization: `Bearer ${peer.apiKey}` };
  const socket = new WebSocket(`${peer.hub.url.replace("http", "ws")}/ws`, { headers, ...options });
  const frames = [];
  socket.on("message", (frame) => frames.push(JSON.parse(frame)));
  const closed = new Promise((done) => socket.on("close", done));
  scope.defer(() => socket.terminate());
  await once(socket, "open");
  const heard = (type) => until(type, () => frames.find((frame) => frame.type === type));
  await heard("connected");
  return { socket, frames, closed, heard };
}

/** Sends `text` and no more. `ended` gives all that the hub said before it hung up. */
export async function raw(scope, hub, text, localAddress) {
  const socket = connect({ port: new URL(hub.url).port, host: "127.0.0.1", localAddress });
  let reply = "";
  socket.on("error", () => {}).on("data", (chunk) => (reply += chunk));
  const ended = new Promise((done) => socket.on("close", () => done(reply)));
  scope.defer(() => socket.destroy());
  await once(socket, "connect");
  socket.write(text);
  return { socket, ended, reply: () => reply };
}

export function head(peer, route, headers = {}) {
  const all = { host: "hub", authorization: `Bearer ${peer.apiKey}`, ...headers };
  const lines = Object.entries(all).map(([name, value]) => `${name}: ${value}\r\n`);
  return `${route} HTTP/1.1\r\n${lines.join("")}\r\n`;
}

/** Starts an upload, and stops part of the way through the file. */
export function stalledUpload(scope, peer, task) {
  const headers = { "content-type": "multipart/form-data; boundary=b", "content-length": 1e6 };
  const start = `--b\r\ncontent-disposition: form-data; name="file"\r\n\r\n${"x".repeat(999)}`;
  return raw(scope, peer.hub, head(peer, `POST /tasks/${task}/files`, headers) + start);
}
