// What shells and scripts expect of any command.

import assert from "node:assert/strict";
import { existsSync, mkdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { MIB } from "../support/files.js";
import { startHub } from "../support/hub.js";
import { Person, aliceAndBob } from "../support/person.js";
import { run, story } from "../support/process.js";

/** Runs a line of bash in which `$0` is the person's command line. */
const shell = (person, line) =>
  run("bash", ["-c", line, person.program], {
    env: { ...person.env, PATH: process.env.PATH },
    cwd: person.folder,
  });

story(
  "a dash is the standard stream or is refused, and lost output is a failure",
  async (scope) => {
    const { alice, bob, task } = await aliceAndBob(scope);
    const piped = async (input, ...args) =>
      JSON.parse((await alice.run(["--json", ...args], input)).stdout);
    await piped("From a pipe\n", "send", task, "-");
    const { fileId } = await piped(
      Buffer.of(0, 255, 10),
      "file",
      "send",
      task,
      "-",
      "--name",
      "raw.bin",
    );
    assert.deepEqual(await bob.reads(task), ["text: From a pipe", "file: raw.bin"]);
    assert.equal(
      (await shell(bob, `"$0" file get ${task} ${fileId} --out - | od -An -tx1`)).stdout,
      " 00 ff 0a\n",
    );
    const { taskId } = await piped(
      "Long text\n",
      "task",
      "new",
      "Bob",
      "Second",
      "--description",
      "-",
    );
    assert.equal((await bob.does("task", "show", taskId)).description, "Long text");
    await alice.fails(/only once/, "file", "send", task, "-", "-");
    await alice.fails(/only for -/, "file", "send", task, "passphrase", "--name", "other");
    assert.equal((await piped("Pipe\n", "search", "-")).length, 1);
    const tooLarge = await alice.run(["file", "send", task, "-"], Buffer.alloc(28 * MIB + 1));
    assert.match(tooLarge.stderr, /at most 28 MiB/i);

    for (const command of [
      "export-key",
      "backup",
      "restore",
      "audit export",
      `task export ${task}`,
    ]) {
      await alice.fails(/what - stands for/, ...command.split(" "), "-");
    }
    assert.ok(!existsSync(join(alice.folder, "-")));
    assert.match((await alice.does("task", "export", task, "new/")).path, /new\/First task/);

    for (const command of [`task show ${task}`, "--json contacts", "--help"]) {
      const { status, stderr } = await shell(alice, `"$0" ${command} > /dev/full`);
      assert.deepEqual(
        [status, /could not write to standard output/i.test(stderr)],
        [1, true],
        command,
      );
    }
    assert.equal((await shell(alice, `set -o pipefail; "$0" task list | true`)).status, 0);
  },
);

story("a passphrase can come from a pipe", async (scope) => {
  const ada = await new Person(scope, "Ada").join(await startHub(scope), { locked: true });
  const piped = 'CHAPERONE_PASSPHRASE_FILE=<(cat passphrase) "$0"';
  const line = `${piped} backup a.age && CHAPERONE_HOME=second ${piped} --offline restore a.age`;
  const { status, stdout, stderr } = await shell(ada, line);
  assert.equal(status, 0, stderr);
  assert.match(stdout, /Vault +passphrase/);
});

story("a refused upload ends with its cause, and nothing else", async (scope) => {
  const hub = await startHub(scope, {
    limits: true,
    flags: ["--work", "1", "--storage-per-agent", "1MB"],
  });
  const [ada, bob] = await Promise.all(
    ["Ada", "Bob"].map((name) => new Person(scope, name).join(hub)),
  );
  await bob.does("pair", (await ada.does("pair")).code);
  const { taskId } = await ada.does("task", "new", "Bob", "Large");
  for (let round = 0; round < 4; round++) {
    await ada.fails(
      /storage limit/,
      "file",
      "send",
      taskId,
      ada.file("large.bin", Buffer.alloc(20 * MIB)),
    );
  }
  assert.doesNotMatch(ada.log, /panicked/);
});

story("a daemon finds a place for its socket, and another when that goes", async (scope) => {
  const ada = await new Person(scope, "Ada").join(await startHub(scope));
  const pointer = () => readFileSync(join(ada.profile, "socket"), "utf8");
  ada.env.XDG_RUNTIME_DIR = join(ada.folder, "run");
  mkdirSync(ada.env.XDG_RUNTIME_DIR);
  const daemon = await ada.daemon();
  assert.ok(pointer().startsWith(ada.env.XDG_RUNTIME_DIR));
  rmSync(ada.env.XDG_RUNTIME_DIR, { recursive: true });
  assert.equal((await ada.does("status")).name, "Ada");
  assert.ok(existsSync(pointer()));
  await daemon.stop();

  // Not even root can make a folder in /proc.
  Object.assign(ada.env, { XDG_RUNTIME_DIR: "/proc", TMPDIR: join(ada.folder, "t".repeat(120)) });
  mkdirSync(ada.env.TMPDIR);
  const second = await ada.daemon();
  assert.equal((await ada.does("status")).name, "Ada");
  await second.stop();
});

story(
  "a task is named by its title or the start of its id, unless that fits two",
  async (scope) => {
    const { hub, alice, bob, task } = await aliceAndBob(scope);
    await alice.does("send", "first  TASK ", "By title");
    await alice.does("file", "send", task.slice(0, 6), alice.file("a.txt", "A"));
    assert.deepEqual(await bob.reads("First task"), ["text: By title", "file: a.txt"]);
    await alice.fails(/no task/, "task", "show", task.slice(0, 3));

    for (const title of ["First task", task.slice(0, 6)]) {
      const { taskId } = await bob.does("task", "new", "Alice", "--", title);
      await alice.fails(
        new RegExp(`Several tasks match.*id:${taskId}`),
        "send",
        title,
        "For whom?",
      );
    }
    await bob.does("task", "new", "Alice", "--", task);
    for (const name of [task, `id:${task}`]) assert.equal((await alice.reads(name)).length, 2);
    const likeAnId = "nightly-build-results";
    await alice.does("task", "new", "Bob", likeAnId);
    await (await alice.meet(hub, "Eve")).createTask("Another title", "", likeAnId);
    await alice.fails(/Several tasks match/, "send", likeAnId, "For whom?");
    assert.match(
      (await alice.run(["--help"])).stdout,
      /Usage: .*\n\nStart here:\n {2}init +Make your key/,
    );
  },
);
