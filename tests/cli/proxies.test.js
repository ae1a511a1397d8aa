// Proxies, certificates and size limits between a person and their hub. The hub's name ends in
// .invalid, so only the test's own proxies can reach it.

import assert from "node:assert/strict";
import { once } from "node:events";
import http from "node:http";
import { connect, createServer } from "node:net";
import { certificate } from "../support/certificate.js";
import { startHub, startProxy } from "../support/hub.js";
import { Person } from "../support/person.js";
import { story } from "../support/process.js";

const NAME = "hub.invalid";
const INIT = ["init", "Ada", "--level", "file", "--hub"];

async function listen(scope, server) {
  await once(server.listen(0, "127.0.0.1"), "listening");
  scope.defer(() => server.close());
  return `127.0.0.1:${server.address().port}`;
}

function passOn(client, { url }) {
  const upstream = connect(new URL(url).port, "127.0.0.1").on("error", () => client.destroy());
  client
    .on("error", () => upstream.destroy())
    .pipe(upstream)
    .pipe(client);
}

/** A SOCKS 5 proxy that takes every name for `hub`, and notes it. */
function socks(hub, names) {
  return createServer(async (client) => {
    await once(client, "data");
    client.write(Buffer.of(5, 0));
    const [request] = await once(client, "data");
    names.add(request[3] === 3 ? request.subarray(5, 5 + request[4]).toString() : "an address");
    client.write(Buffer.of(5, 0, 0, 1, 0, 0, 0, 0, 0, 0));
    passOn(client, hub);
  });
}

const doctor = async (person) =>
  JSON.parse((await person.run(["--json", "doctor"])).stdout).checks.find(
    (it) => it.subject === "Hub",
  );

story("a proxy is used or blamed, and is never passed by", async (scope) => {
  const [hub, ada, names] = [await startHub(scope), new Person(scope, "Ada"), new Set()];
  const gate = await listen(scope, socks(hub, names));
  ada.env.ALL_PROXY = `socks://${gate}/`;
  await ada.does(...INIT, `http://${NAME}`, "--allow-http");
  ada.env.ALL_PROXY = `socks5h://${gate}`;
  await ada.does("sync");
  assert.deepEqual([...names], [NAME]);

  const closed = createServer();
  const dead = await listen(scope, closed);
  await once(closed.close(), "close");
  const asking = await listen(
    scope,
    http.createServer((_, reply) => reply.writeHead(407).end()),
  );
  for (const [setting, cause] of [
    [`socks5h://ada:hunter2@${dead}`, /proxy .*does not answer.*Start the proxy/],
    [dead, /proxy .*does not answer.*Start the proxy/],
    [`http://${asking}`, /proxy .*wants a user name and password/],
    [`ftp://ada:hunter2@${gate}`, /not .*address.*nothing is sent/],
  ]) {
    ada.env.ALL_PROXY = setting;
    await ada.fails(cause, "sync");
    assert.match((await doctor(ada)).text, cause);
    assert.equal((await ada.does("--offline", "status")).name, "Ada");
  }
  assert.doesNotMatch(ada.log, /hunter2/);

  // An https hub, like a relay, is reached by a tunnel, which is refused in another way.
  const tunnels = http
    .createServer()
    .on("connect", (_, socket) => socket.end("HTTP/1.1 407 Sign in\r\n\r\n"));
  ada.env.ALL_PROXY = `http://${await listen(scope, tunnels)}`;
  await ada.fails(/wants a user name and password/, "hubs", "add", `https://${NAME}`);
});

story("a certificate's real fault is named, with its fix", async (scope) => {
  const [hub, ada] = [await startHub(scope), new Person(scope, "Ada")];
  const other = await certificate(scope);
  for (const [extensions, isTrusted, cause] of [
    [
      "subjectAltName=IP:127.0.0.1 basicConstraints=CA:TRUE",
      true,
      /CA:TRUE.*basicConstraints=critical,CA:FALSE/,
    ],
    ["subjectAltName=DNS:other.invalid basicConstraints=CA:FALSE", true, /for another name/],
    ["subjectAltName=IP:127.0.0.1 basicConstraints=CA:FALSE", false, /does not know the authority/],
  ]) {
    const { files, cert, key } = await certificate(scope, { name: "front", extensions });
    ada.env.SSL_CERT_FILE = (isTrusted ? files : other.files).cert;
    await ada.fails(cause, ...INIT, (await startProxy(scope, hub, { cert, key })).url);
  }
  assert.doesNotMatch(ada.log, /CaUsedAsEndEntity|date/);
});

story(
  "a size limit in front of the hub is named, by a failed file and by the doctor",
  async (scope) => {
    const [hub, ada] = [await startHub(scope), new Person(scope, "Ada")];
    const front = await startProxy(scope, hub);
    await ada.does(...INIT, front.url);
    await ada.meet(hub, "Pia");
    const { taskId } = await ada.does("task", "new", "Pia", "Files");
    assert.equal((await doctor(ada)).state, "ok");

    const page = "<html><h1>413 Request Entity Too Large</h1><hr>nginx</html>";
    front.intercept = ({ body }) =>
      body.length > 2 ** 20 ? { status: 413, body: page } : undefined;
    const sent = await ada.run([
      "file",
      "send",
      taskId,
      ada.file("large.bin", Buffer.alloc(2 ** 21)),
    ]);
    assert.match(
      sent.stdout + sent.stderr,
      /web server in front of the hub[^]*client_max_body_size/,
    );
    assert.match((await doctor(ada)).text, /refuses large requests.*client_max_body_size/);
    front.intercept = null;
    await ada.does("task", "retry", taskId);
    await ada.does("sync");
    assert.equal((await ada.does("task", "show", taskId)).messages[0].delivery, "sent");
  },
);
