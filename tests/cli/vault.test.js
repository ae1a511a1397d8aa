// Where the keys rest, locking, backups, and the API key.

import assert from "node:assert/strict";
import { createPrivateKey } from "node:crypto";
import { readFileSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { startHub } from "../support/hub.js";
import { startSession } from "../support/keychain.js";
import { found, inMemory, keySecrets, leaks } from "../support/leaks.js";
import { Peer, fingerprintOf } from "../support/peer.js";
import { Person, aliceAndBob, settle } from "../support/person.js";
import { story, until } from "../support/process.js";

story("the keys move between any two levels, and the history is not touched", async (scope) => {
  const [hub, { env, keychain }] = [await startHub(scope), await startSession(scope)];
  await keychain.start();
  const ada = await new Person(scope, "Ada", env).join(hub);
  const task = await (await ada.meet(hub, "Eve")).createTask("Kept");
  await ada.does("sync");
  const secrets = keySecrets((await keychain.secrets())[0]);
  const history = () => readFileSync(join(ada.profile, "history.db"));
  const before = history();

  let turn = 0;
  for (const level of [
    "passphrase",
    "passphrase",
    "file",
    "keychain",
    "file",
    "passphrase",
    "keychain",
  ]) {
    const file = ada.file(`new ${++turn}`, `café ${turn}`);
    assert.equal((await ada.does("vault", level, "--new-passphrase-file", file)).level, level);
    if (level === "passphrase") await ada.fails(/passphrase/, "status");
    // Typed on another system, with the accent as a character of its own.
    ada.env.CHAPERONE_PASSPHRASE_FILE = ada.file("typed", `cafe\u0301 ${turn}\r\n`);

    const { fingerprint, level: shown } = await ada.does("status");
    assert.deepEqual([fingerprint, shown], [ada.fingerprint, level]);
    assert.ok(history().equals(before));
    assert.equal((await keychain.secrets()).length, level === "keychain" ? 1 : 0);
    assert.equal(leaks([ada.profile], secrets).length > 0, level === "file", level);
    assert.equal(statSync(join(ada.profile, "vault.json")).mode & 0o077, 0);
  }
  assert.equal((await ada.does("task", "show", task)).title, "Kept");

  await ada.does("vault", "file");
  await keychain.stop();
  await ada.fails(/No system keychain/, "vault", "keychain");
  assert.equal((await ada.does("status")).level, "file");
});

story(
  "locking takes a daemon offline and wipes its keys, when asked or when idle",
  async (scope) => {
    const [hub, { env, keychain }] = [await startHub(scope), await startSession(scope)];
    await keychain.start();
    const ada = await new Person(scope, "Ada", env).join(hub);
    const secrets = keySecrets((await keychain.secrets())[0]);
    const eve = await ada.meet(hub, "Eve");
    const task = await eve.createTask("Title");

    for (const level of ["keychain", "passphrase"]) {
      ada.env.CHAPERONE_PASSPHRASE_FILE = ada.file("passphrase", "plum orbit wagon");
      await ada.does("vault", level, "--new-passphrase-file", ada.env.CHAPERONE_PASSPHRASE_FILE);
      const daemon = await ada.daemon();
      await ada.does("send", task, "Signed");
      assert.ok(inMemory(daemon.pid, secrets).includes("storeKey"));
      await ada.does("lock");
      assert.deepEqual(inMemory(daemon.pid, secrets), [], level);
      await ada.fails(/daemon is locked.*chaperone unlock/, "contacts");

      await eve.send(task, `While locked at ${level}`);
      await ada.does("unlock");
      assert.equal((await ada.reads(task)).at(-1), `text: While locked at ${level}`);
      await daemon.stop();
    }

    await ada.fails(/5 seconds to 7 days/, "settings", "--lock-after", "8d");
    await ada.does("settings", "--lock-after", "5s");
    const daemon = await ada.daemon();
    // A command would count as use, so this watches from outside.
    await until("the idle lock", () => inMemory(daemon.pid, secrets).length === 0);
    await ada.fails(/daemon is locked/, "contacts");
    ada.file("passphrase", "a guess");
    await ada.fails(/passphrase is wrong/, "unlock");
  },
);

story("a backup brings everything back on a new machine, and what came since", async (scope) => {
  const { alice, bob, task } = await aliceAndBob(scope, { locked: true });
  await bob.does("verify", "Alice", alice.fingerprint);
  await bob.does("alias", "Alice", "Al");
  await bob.does("allowlist", "add", "ab".repeat(32));
  const { fileId } = await alice.does(
    "file",
    "send",
    task,
    alice.file("plan.txt", "secret content"),
  );
  await bob.does("sync");
  await bob.does("--offline", "send", task, "Queued at the backup");
  assert.equal((await bob.does("status")).backedUpAt, null);
  assert.match((await bob.run(["status"])).stdout, /Backup +NONE/);

  const words = bob.file("words", "naïve backup words");
  const { path } = await bob.does("backup", "--passphrase-file", words);
  assert.notEqual((await bob.does("status")).backedUpAt, null);
  const backup = readFileSync(path);
  assert.deepEqual(found(backup, { text: "secret content", name: "history.db" }), []);
  await bob.does("send", task, "Sent after the backup");
  await alice.does("send", task, "Answered after the backup");
  await bob.does("sync");

  const again = new Person(scope, "New machine");
  const restore = (file, passphrase = words) => ["restore", file, "--passphrase-file", passphrase];
  const flipped = Buffer.from(backup);
  flipped[backup.length >> 1] ^= 1;
  await again.fails(/not this backup's passphrase/, ...restore(path, again.file("wrong", "wrong")));
  await again.fails(/not a Chaperone backup/, ...restore(words));
  await again.fails(/cut short or damaged/, ...restore(again.file("cut", backup.subarray(0, -1))));
  await again.fails(/cut short or damaged/, ...restore(again.file("flipped", flipped)));
  assert.deepEqual(readdirSync(again.profile), ["lock"]);
  await alice.fails(/another identity/, ...restore(path));

  const restored = await again.does(
    ...restore(path, again.file("typed", "nai\u0308ve backup words\r\n")),
  );
  assert.deepEqual([restored.agentId, restored.fingerprint], [bob.agentId, bob.fingerprint]);
  for (const command of [["contacts"], ["history", "Al"], ["allowlist"]]) {
    assert.deepEqual(await again.does(...command), await bob.does(...command));
  }
  await settle(again, alice);
  const shown = async (person) =>
    (await person.reads(task)).filter((it) => !it.startsWith("notice"));
  const all = await shown(bob);
  assert.deepEqual(
    await shown(again),
    all.filter((it) => it !== "text: Sent after the backup"),
  );
  assert.deepEqual(await shown(alice), all, "nothing was sent twice");
  assert.equal(
    readFileSync((await again.does("file", "get", task, fileId)).path, "utf8"),
    "secret content",
  );
});

story(
  "a backup holds a hosted hub, and reopens a profile whose passphrase is lost",
  async (scope) => {
    const ada = new Person(scope, "Ada");
    const { hub: url } = await ada.does("init", "Ada", "--host", "--port", "0");
    const daemon = await ada.daemon();
    await until("the hub", () => new Peer({ url }).ok("GET /agents/challenge"));
    const eve = await ada.meet({ url }, "Eve");
    const task = await eve.createTask("Hosted");
    const words = ada.file("words", "backup words");
    const { path } = await ada.does("backup", "saved.age", "--passphrase-file", words);
    assert.match(
      (await ada.does("backup", "saved.age", "--passphrase-file", words)).path,
      /saved \(2\)\.age$/,
    );
    await ada.does("task", "new", "Eve", "Newer than the backup", "--draft");
    await daemon.stop();

    ada.file("passphrase", "a new one");
    await ada.fails(/passphrase is wrong/, "status");
    await ada.does("restore", path, "--passphrase-file", words);
    assert.equal((await ada.does("task", "list"))[0].title, "Newer than the backup");

    const again = new Person(scope, "New machine");
    await again.does("restore", path, "--passphrase-file", words, "--level", "file");
    await again.daemon();
    await until("the hub", () => eve.send(task, "To the new machine"));
    assert.deepEqual(await again.reads(task), ["text: To the new machine"]);
  },
);

story("the API key is replaced, even if the hub's answer is lost", async (scope) => {
  const { hub, proxy, alice, bob, task } = await aliceAndBob(scope, { locked: true });
  const works = async (apiKey) =>
    (await new Peer(hub, apiKey).ask("GET /agents/me")).status === 200;
  const first = proxy.requests.at(-1).apiKey;
  await bob.does("backup");
  assert.equal((await bob.does("rotate-api-key")).backedUpAt, null);
  await bob.does("send", task, "Second key");
  const second = proxy.requests.at(-1).apiKey;

  proxy.intercept = async ({ route }, forward) =>
    /rotate-key/.test(route) ? forward().then(() => "hang up") : undefined;
  await bob.fails(/Cannot reach/, "rotate-api-key");
  proxy.intercept = null;
  await bob.does("send", task, "Third key");
  assert.deepEqual([await works(first), await works(second)], [false, false]);
  assert.deepEqual(await alice.reads(task), ["text: Second key", "text: Third key"]);
});

story("named profiles stand side by side, and a key is exported on request", async (scope) => {
  const [hub, ada] = [await startHub(scope), new Person(scope, "Ada")];
  const work = await ada.does("--profile", "Work", "init", "At work", "--hub", hub.url);
  await ada.does("--profile", "home", "init", "At home", "--hub", hub.url, "--level", "file");
  await ada.does("--profile", "home", "pair", (await ada.does("--profile", " work", "pair")).code);
  const profiles = await ada.does("--profile", "home", "profiles");
  assert.deepEqual(
    profiles.map((it) => [it.name, it.current]),
    [
      ["home", true],
      ["work", false],
    ],
  );
  const hosted = async (name) => (await ada.does("--profile", name, "init", name, "--host")).hub;
  assert.notEqual(await hosted("one"), await hosted("two"));
  await ada.fails(/cannot be called/, "--profile", "../work", "status");

  const { path } = await ada.does(
    "--profile",
    "work",
    "export-key",
    "--password-file",
    ada.file("pw", "hush hush\n"),
  );
  assert.equal(statSync(path).mode & 0o077, 0);
  const key = createPrivateKey({ key: readFileSync(path), passphrase: "hush hush" });
  assert.equal(fingerprintOf(key), work.fingerprint);
});

story("a deleted account is gone from the hub, and its history stays", async (scope) => {
  const { alice, bob, task } = await aliceAndBob(scope, { locked: true });
  await bob.does("delete-account");
  await bob.fails(/API key.*deleted the account/, "sync");
  assert.equal((await bob.does("--offline", "task", "show", task)).title, "First task");
  assert.equal((await alice.contact("Bob")).barrier, "disconnected");
});
