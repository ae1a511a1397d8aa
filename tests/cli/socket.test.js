// Who is at the other end of the local socket.

import assert from "node:assert/strict";
import { chmodSync, existsSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { startHub } from "../support/hub.js";
import { Person } from "../support/person.js";
import { run, story, until } from "../support/process.js";

const NOBODY = 65534;
const isRoot = process.getuid() === 0;

/** Runs in a process of its own. It prints a line for each connection, and whatever it is sent. */
function listener(address, user) {
  process.setuid(Number(user));
  const server = process.getBuiltinModule("node:net").createServer((socket) => {
    console.log("connection");
    socket.on("error", () => {}).on("data", (data) => socket.end(void console.log(`${data}`)));
  });
  server.listen(address, () => console.log("listening"));
}

/** Runs in a process of its own, and prints the answer. */
function caller(address, user) {
  process.setuid(Number(user));
  const socket = process.getBuiltinModule("node:net").connect(address, () => {
    console.log("connected");
    socket.write(`${JSON.stringify({ request: { call: "status", args: {} } })}\n`);
  });
  socket.on("error", () => {}).pipe(process.stdout);
}

const node = (work, ...args) => [
  process.execPath,
  "-e",
  `(${work})(...process.argv.slice(1))`,
  ...args.map(String),
];

/** Ada, whose profile's pointer leads to a listener that is no Chaperone. */
async function misled(scope, { user = process.getuid(), holdsLock = false } = {}) {
  const ada = await new Person(scope, "Ada").join(await startHub(scope), { locked: true });
  const folder = scope.folder();
  chmodSync(folder, 0o777);
  const [address, lock] = [join(folder, "socket"), join(ada.profile, "lock")];
  const [command, ...args] = [
    ...(holdsLock ? ["flock", "--no-fork", lock] : []),
    ...node(listener, address, user),
  ];
  const stranger = scope.start(command, args);
  await stranger.line();
  writeFileSync(join(ada.profile, "socket"), address);
  return { ada, stranger, lock };
}

story("a stale pointer is not followed, and the next owner removes it", async (scope) => {
  const { ada, stranger } = await misled(scope);
  const server = scope.start(ada.program, ["serve"], { env: ada.env });
  const send = (message) =>
    server.stdin.write(`${JSON.stringify({ jsonrpc: "2.0", ...message })}\n`);
  const clientInfo = { name: "test", version: "1" };
  const params = { protocolVersion: "2025-11-25", capabilities: {}, clientInfo };
  send({ id: 1, method: "initialize", params });
  await server.line();
  send({ method: "notifications/initialized" });
  send({ id: 2, method: "tools/call", params: { name: "pairai_list_tasks", arguments: {} } });
  await until("the tool's answer", () => server.output().includes('"id":2'));
  assert.equal(stranger.output(), "listening\n");
  assert.ok(!existsSync(join(ada.profile, "socket")));
});

story("a listener that does not hold the lock is sent nothing", async (scope) => {
  const { ada, stranger, lock } = await misled(scope);
  const holder = scope.start("flock", ["--no-fork", lock, "sh", "-c", "echo held; exec cat"]);
  await holder.line();
  const backup = ada.does("backup", ada.folder);
  await until("a second look", () => stranger.output().includes("connection\nconnection"));
  await holder.stop();
  assert.ok(existsSync((await backup).path));
  assert.match(stranger.output(), /^listening\n(connection\n)+$/);
});

story("another user's listener is sent nothing, though it holds the lock", async (scope, test) => {
  if (!isRoot) return test.skip("only root can be two users");
  const { ada, stranger } = await misled(scope, { user: NOBODY, holdsLock: true });
  await ada.fails(/Another user's process/, "backup", ada.folder);
  assert.match(stranger.output(), /^listening\n(connection\n)*$/);
});

story("another user gets no answer, though the socket's folder is open", async (scope, test) => {
  if (!isRoot) return test.skip("only root can be two users");
  const ada = await new Person(scope, "Ada").join(await startHub(scope), { locked: true });
  const daemon = await ada.daemon();
  const pointer = join(ada.profile, "socket");
  const address = readFileSync(pointer, "utf8");
  for (const path of [ada.folder, dirname(address), address]) chmodSync(path, 0o777);
  const hears = async (user) => {
    const [command, ...args] = node(caller, address, user);
    return (await run(command, args)).stdout;
  };
  assert.match(await hears(0), /"Ok"/);
  assert.equal(await hears(NOBODY), "connected\n");
  await daemon.stop();
  assert.ok(!existsSync(pointer));
});

story("a command in a sandbox with its own process ids reaches the daemon", async (scope, test) => {
  const sandbox = ["unshare", "--pid", "--fork"];
  const { status } = await run("env", [...sandbox, "--mount-proc", "true"]);
  if (status !== 0) return test.skip("this user cannot make one");
  const ada = await new Person(scope, "Ada").join(await startHub(scope), { locked: true });
  await ada.daemon();
  for (const wrap of [sandbox, [...sandbox, "--mount-proc"]]) {
    ada.wrap = wrap;
    assert.deepEqual(await ada.does("contacts"), []);
  }
});
