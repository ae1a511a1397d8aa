// `chaperone run`, with real bubblewrap. Each way out is first shown to be open without it.

import assert from "node:assert/strict";
import { once } from "node:events";
import { chmodSync, existsSync, mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { Model, withTwoContacts } from "../support/model.js";
import { binary, run, story } from "../support/process.js";

/** Ada works in a folder that also holds her profile, her passphrase and a folder of Eve's. */
async function atWork(scope) {
  const world = await withTwoContacts(scope, { home: scope.folder() });
  const { ada } = world;
  mkdirSync(join(ada.folder, "clients/eve"), { recursive: true });
  ada.file("clients/eve/plan.txt", "Eve's plan");
  await ada.does("ai", "share", "clients/eve", "--contact", "Eve");
  ada.env.PATH = "/usr/bin:/bin";
  const inside = (script, ...flags) =>
    ada.run(["run", "--contact", "Bob", ...flags, "--", "sh", "-c", script]);
  const outside = (script) => run("sh", ["-c", script], { env: ada.env, cwd: ada.folder });
  return { ...world, inside, outside };
}

story("it has the working folder and the network, and no secret of the person's", async (scope) => {
  const { hub, ada, eve, fromEve, daemon, inside, outside } = await atWork(scope);
  const { fileId } = await eve.upload(fromEve, "saved.txt", "Eve's file");
  await ada.does("sync");
  await ada.does("file", "get", fromEve, fileId);
  const elsewhere = scope.folder();
  const forBob = join(elsewhere, "for-bob");
  mkdirSync(forBob);
  await ada.does("ai", "share", forBob, "--contact", "Bob");

  const name = `chaperone-test-${process.pid}`;
  for (const path of [`\0${name}`, join(ada.folder, "bus")]) {
    const server = createServer((socket) => socket.destroy());
    await once(server.listen(path), "listening");
    scope.defer(() => server.close());
  }
  // Node pads an abstract name to its whole length, in some versions.
  const abstract = /@(chaperone-test-\d+@*)$/m;
  const listed = readFileSync("/proc/net/unix", "utf8").split("\n");
  const address = abstract.exec(listed.find((it) => it.includes(name)))[1].replaceAll("@", "\\0");
  const python = (code) => `python3 -c 'import socket, fcntl, termios, pty; ${code}'`;
  Object.assign(ada.env, { DISPLAY: ":77", SSH_AUTH_SOCK: "/agent", KEPT: "yes" });

  for (const script of [
    `cat ${ada.profile}/vault.json`,
    "cat passphrase",
    "cat clients/eve/plan.txt",
    "cat saved.txt",
    `ls ${ada.env.HOME}/.local/share/chaperone-sandboxes/..  && ls ${ada.env.HOME}/private`,
    `kill -0 ${daemon.pid} && grep -q daemon /proc/${daemon.pid}/cmdline`,
    "env | grep -E '^(DISPLAY|DBUS|SSH_AUTH|CHAPERONE)'",
    "grep -aE 'DISPLAY|PASSPHRASE' /proc/$$/environ /proc/1/environ 2>/dev/null | grep -q .",
    `${binary("chaperone")} --offline contacts`,
    python(`socket.socket(socket.AF_UNIX).connect("\\0${address}")`),
    python('socket.socket(socket.AF_UNIX).connect("bus")'),
    python("socket.socketpair(socket.AF_UNIX, socket.SOCK_DGRAM)"),
    "mv clients moved && mv moved clients",
  ]) {
    mkdirSync(join(ada.env.HOME, "private"), { recursive: true });
    const confined = await inside(`${script} >/dev/null 2>&1 || echo barred`);
    assert.deepEqual([confined.status, confined.stdout], [0, "barred\n"], script + confined.stderr);
    const free = await outside(script);
    assert.equal(free.status, 0, `${script}: ${free.stderr}`);
  }

  const { port } = new URL(hub.url);
  const allowed = await inside(
    `echo made >made.txt && echo also >${forBob}/also.txt && echo $KEPT && echo said >&2 &&
     ${python(`socket.create_connection(("127.0.0.1", ${port})); socket.socketpair()`)} && exit 42`,
  );
  assert.deepEqual(allowed, { status: 42, stdout: "yes\n", stderr: "said\n" });
  assert.equal(readFileSync(join(ada.folder, "made.txt"), "utf8"), "made\n");
  assert.ok(existsSync(join(forBob, "also.txt")));
  const read = await inside(`ls ${elsewhere} && touch ${elsewhere}/new`, "--read", elsewhere);
  assert.deepEqual([read.stdout, /Read-only/.test(read.stderr)], ["for-bob\n", true]);
});

story("Ctrl-C is the command's to handle", async (scope) => {
  const { ada } = await atWork(scope);
  const script =
    "trap 'sleep 0.2; echo tidied; exit 3' INT; echo ready; while :; do sleep 0.1; done";
  const args = ["run", "--contact", "Bob", "--", "sh", "-c", script];
  const session = scope.start(ada.program, args, { env: ada.env, cwd: ada.folder });
  await session.line();
  assert.deepEqual([await session.stop("SIGINT"), await session.line()], [3, "tidied"]);
});

story("its Chaperone is confined, whatever is asked for inside", async (scope) => {
  const { ada, bob, fromBob, fromEve } = await atWork(scope);
  const args = ["run", "--contact", "Bob", "--", "chaperone", "serve", "--contact", "Eve"];
  const env = { ...ada.env, PATH: `${join(binary("chaperone"), "..")}:${ada.env.PATH}` };
  const model = await Model.start(scope, { args, env, cwd: ada.folder });
  await model.notified((it) => it.meta.task_id === fromBob);
  assert.deepEqual(
    (await model.gets("list_connections")).map((it) => it.name),
    ["Bob"],
  );
  await model.fails(/no task/, "get_task", { task_id: fromEve });
  await model.says("reply", { task_id: fromBob, message: "From inside" });
  assert.deepEqual(await bob.heard(fromBob), ["From inside"]);

  // The server is outside, and must not fetch for the model what the sandbox hides.
  symlinkSync("clients/eve/plan.txt", join(ada.folder, "link"));
  for (const file_path of [
    "link",
    "profile/vault.json",
    "passphrase",
    "/etc/hostname",
    ".",
    "clients",
  ])
    await model.fails(/no such file/, "upload_file_from_path", { task_id: fromBob, file_path });
  assert.doesNotMatch(model.heard, /\bEve/);
});

story("a tool gets a copy of its settings, and a home folder for each contact", async (scope) => {
  const { ada } = await atWork(scope);
  const codex = join(ada.env.HOME, ".codex");
  mkdirSync(join(codex, "sessions"), { recursive: true });
  const config = 'model = "mine"\n';
  ada.file("config.toml", config);
  await run("cp", [join(ada.folder, "config.toml"), codex]);
  const tool = ada.file(
    "codex",
    '#!/bin/sh\ncd; ls .codex; cat .codex/config.toml memory; echo "$1" >>memory\n',
  );
  chmodSync(tool, 0o755);
  const remembers = async (contact, words) =>
    (await ada.run(["run", "--contact", contact, "--", tool, words])).stdout;

  const first = await remembers("Bob", "Bob's words");
  assert.match(first, /model = "mine"\n+\[mcp_servers\.chaperone\]/);
  assert.doesNotMatch(first, /sessions/);
  assert.match(await remembers("Bob", ""), /Bob's words/);
  assert.doesNotMatch(await remembers("Eve", ""), /Bob's words/);
  assert.equal(readFileSync(join(codex, "config.toml"), "utf8"), config);
});

story("if the sandbox cannot be made, nothing is started", async (scope) => {
  const { ada } = await atWork(scope);
  const work = ada.folder;
  const touch = ["--", "/usr/bin/touch", join(work, "ran")];
  await ada.fails(/no contact is called/i, "run", "--contact", "Nobody", ...touch);
  await ada.fails(/no program/, "run", "--contact", "Bob", "--", "no-such-tool");
  for (const [folder, cause] of [
    [ada.env.HOME, /whole home folder/],
    [join(work, "clients/eve"), /another contact's/],
    [ada.profile, /holds keys/],
  ]) {
    ada.folder = folder;
    await ada.fails(cause, "run", "--contact", "Bob", ...touch);
  }
  ada.folder = work;

  // A system that allows no more user namespaces.
  const none = 'echo 0 >/proc/sys/user/max_user_namespaces && exec "$@"';
  ada.wrap = ["unshare", "--map-root-user", "sh", "-c", none, "sh"];
  await ada.fails(/cannot be made: bwrap.*user namespaces/, "run", "--contact", "Bob", ...touch);
  ada.wrap = [];
  ada.env.PATH = scope.folder();
  await ada.fails(/bubblewrap is not installed/, "run", "--contact", "Bob", ...touch);
  assert.ok(!existsSync(join(work, "ran")));
});
