// The real hub, and a proxy that makes it misbehave.

import { once } from "node:events";
import http from "node:http";
import https from "node:https";
import { connect } from "node:net";
import { buffer } from "node:stream/consumers";
import { binary, run } from "./process.js";
import { inFolder } from "./storage.js";

/** Webhooks stay on loopback, whatever a test sets. `wrap` is a command that runs the hub. */
export async function startHub(scope, options = {}) {
  const { limits = false, data, flags = [], webhooks = "127.0.0.1", wrap = [] } = options;
  const storage =
    options.storage ??
    (data ? inFolder(data) : ((await scope.storage?.()) ?? inFolder(scope.folder())));
  const env = { PATH: process.env.PATH, ...storage.env };
  let server;
  const hub = {
    ...storage,
    storage,
    url: `http://${options.host ?? "127.0.0.1"}:0`,
    program: options.program ?? binary("chaperone-hub"),
    async start(...more) {
      const args = ["--listen", hub.url.replace(/.*\/\//, ""), "--webhooks", webhooks];
      args.push(...storage.args, ...flags, ...more, ...(limits ? [] : ["--no-limits"]));
      const [command, ...rest] = [...wrap, hub.program, ...args];
      hub.process = server = scope.start(command, rest, { env });
      [, hub.url] = /^listening on (https?:\/\/[\d.]+:\d+)$/.exec(await server.line());
    },
    kill: () => server.stop("SIGKILL"),
    async restart(...more) {
      await hub.kill();
      await hub.start(...more);
    },
    log: () => server.errors(),
    admin: (...args) => admin(storage, ...args),
  };
  await hub.start();
  return hub;
}

/** Runs one of the hub's commands, and returns what it printed. */
export async function admin(storage, ...args) {
  const options = { env: storage.env };
  const result = await run(binary("chaperone-hub"), [...storage.args, ...args], options);
  if (result.status !== 0) throw new Error(result.stderr);
  return result.stdout.trim();
}

const NO_ROUTE = { error: "Route not found" };

/** PairAI's own hub makes its own ids, does not page, and has none of our added routes. */
function asStockHub(request) {
  if (/^POST \/tasks\/.*\/(messages|json)$/.test(request.route)) {
    request.body = JSON.stringify({ ...JSON.parse(request.body), id: undefined });
  }
  request.url = request.url.replace(/(messages|connections)\?.*/, "$1");
  return !/ \/(hub|agents\/me\/(card|key))$/.test(request.route);
}

/**
 * Passes everything on, until a test sets `proxy.intercept(request, forward)`. That returns the
 * reply to give, "hang up", or nothing to let the request through. With `tls` it speaks https.
 * With `proxy.stock` the hub behind it looks like PairAI's.
 */
export async function startProxy(scope, hub, tls) {
  const proxy = { intercept: null, sockets: true, requests: [] };
  const open = new Set();

  const server = (tls ? https : http).createServer({ ...tls }, async (incoming, outgoing) => {
    const { method, url, headers } = incoming;
    const body = await buffer(incoming).catch(() => null);
    const request = { route: `${method} ${url.replace("/api/v1", "")}`, url, body, at: Date.now() };
    request.apiKey = headers.authorization?.replace("Bearer ", "");
    proxy.requests.push(request);
    const forward = async () => {
      if (proxy.stock && !asStockHub(request)) return { status: 404, json: NO_ROUTE };
      const reply = await fetch(hub.url + request.url, {
        method,
        headers: ["authorization", "content-type"]
          .map((name) => [name, headers[name]])
          .filter(([, value]) => value),
        body: method === "GET" ? undefined : request.body,
      });
      const type = { "content-type": reply.headers.get("content-type") };
      return { status: reply.status, headers: type, body: Buffer.from(await reply.arrayBuffer()) };
    };
    const reply =
      (await proxy.intercept?.(request, forward)) ?? (await forward().catch(() => "hang up"));
    if (reply === "hang up") return incoming.socket.destroy();
    outgoing.writeHead(reply.status ?? 200, reply.headers);
    if (reply.stream) return reply.stream(outgoing);
    outgoing.end(reply.json === undefined ? reply.body : JSON.stringify(reply.json));
  });

  server.on("upgrade", ({ url, headers }, client) => {
    client.on("error", () => {});
    if (!proxy.sockets) return client.end("HTTP/1.1 404 Not Found\r\ncontent-length: 0\r\n\r\n");
    const upstream = connect(new URL(hub.url).port, "127.0.0.1").on("error", () =>
      client.destroy(),
    );
    const lines = Object.entries(headers).map(([name, value]) => `${name}: ${value}\r\n`);
    upstream.write(`GET ${url} HTTP/1.1\r\n${lines.join("")}\r\n`);
    client.pipe(upstream).pipe(client);
    open.add(client).add(upstream);
    /** Sends the latest socket a text frame of the test's own. */
    proxy.frame = (text) => {
      const head = text.length < 126 ? [text.length] : [126, text.length >> 8, text.length & 255];
      client.write(Buffer.concat([Buffer.of(0x81, ...head), Buffer.from(text)]));
    };
  });

  /** From now on, replies to matching routes go through `change`. */
  proxy.rewrite = (route, change) => {
    proxy.intercept = async (request, forward) => {
      if (!route.test(request.route)) return;
      const reply = await forward();
      return { ...reply, json: change(JSON.parse(reply.body)) };
    };
  };
  proxy.count = (route) => proxy.requests.filter((request) => route.test(request.route)).length;

  await once(server.listen(0, "127.0.0.1"), "listening");
  proxy.url = `${tls ? "https" : "http"}://127.0.0.1:${server.address().port}`;
  scope.defer(() => {
    for (const socket of open) socket.destroy();
    server.close().closeAllConnections();
  });
  return proxy;
}
