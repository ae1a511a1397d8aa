// This build with an earlier release, whose programs `scripts/compat` builds.

import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { MIB, plant, survey } from "../support/files.js";
import { startHub } from "../support/hub.js";
import { Person, settle } from "../support/person.js";
import { binary, story, until } from "../support/process.js";
import { within } from "../support/within.js";

/** @typedef {"old" | "new"} Release */

const { OLD_PROGRAMS } = process.env;
assert.ok(OLD_PROGRAMS, "Run these tests with scripts/compat.");

/** @type {(release: Release, name: string) => string} */
const program = (release, name) => (release === "old" ? join(OLD_PROGRAMS, name) : binary(name));

/** @type {(person: Person, release: Release) => Person} */
const install = (person, release) =>
  Object.assign(person, { program: program(release, "chaperone") });

/** @type {(person: Person, task: string) => Promise<string[]>} */
const texts = async (person, task) =>
  (await person.reads(task)).filter((it) => it.startsWith("text: ")).map((it) => it.slice(6));

/**
 * Alice and Bob, paired and verified, with a task that both have written in.
 * @param {import("../support/process.js").Scope} scope
 * @param {{ alice: Release, bob: Release, hub: Release }} releases
 */
async function conversation(scope, releases) {
  const hub = await startHub(scope, { program: program(releases.hub, "chaperone-hub") });
  const [alice, bob] = await Promise.all([
    install(new Person(scope, "Alice"), releases.alice).join(hub, { locked: true }),
    install(new Person(scope, "Bob"), releases.bob).join(hub, { locked: true }),
  ]);
  for (const person of [alice, bob]) await person.does("vault", "file");
  await bob.does("pair", (await alice.does("pair")).code);
  const { safetyNumber } = await alice.does("check", "Bob");
  assert.equal((await bob.does("verify", "Alice", safetyNumber)).trust, "verified");
  assert.equal((await alice.does("verify", "Bob", bob.fingerprint)).trust, "verified");
  const { taskId: task } = await alice.does("task", "new", "Bob", "Plan", "--description", "Soon");
  await exchange(task, bob, alice, "Hello");
  return { hub, alice, bob, task };
}

/**
 * Each writes to the other, and the other reads it under the ratchet.
 * @type {(task: string, one: Person, other: Person, text: string) => Promise<void>}
 */
async function exchange(task, one, other, text) {
  for (const [from, to] of [
    [one, other],
    [other, one],
  ]) {
    assert.equal((await from.does("send", task, `${text} from ${from.name}`)).queued, false);
    const { secrecy, messages } = await to.does("task", "show", task);
    assert.deepEqual([secrecy, messages.at(-1).body], ["forward", `${text} from ${from.name}`]);
    assert.deepEqual(
      messages.filter((it) => it.kind === "rejected"),
      [],
    );
  }
}

/** @type {(task: string, from: Person, to: Person, size: number) => Promise<string>} */
async function sendFile(task, from, to, size) {
  const content = randomBytes(size);
  const { fileId } = await from.does("file", "send", task, from.file(`${size}.bin`, content));
  assert.ok(readFileSync((await to.does("file", "get", task, fileId)).path).equals(content));
  return fileId;
}

// Alice starts everything and Bob answers, so the mixed pairs try each release in each part.
for (const releases of [
  { alice: "old", bob: "old", hub: "new" },
  { alice: "new", bob: "new", hub: "old" },
  { alice: "old", bob: "new", hub: "new" },
  { alice: "new", bob: "old", hub: "old" },
]) {
  const who = `${releases.alice} client, ${releases.bob} contact, ${releases.hub} hub`;

  story(`${who}: messages, signed states, files and a new key`, async (scope) => {
    const { alice, bob, task } = await conversation(scope, releases);
    const { title, description } = await bob.does("task", "show", task);
    assert.deepEqual([title, description], ["Plan", "Soon"]);
    for (const text of ["Grüße", "Again"]) await exchange(task, alice, bob, text);

    await sendFile(task, alice, bob, 1000);
    await sendFile(task, alice, bob, 30 * MIB);
    const folder = plant(join(alice.folder, "Notes"), { "a.txt": "A", "b/c.txt": "C", d: null });
    const { fileId } = await alice.does("file", "send", task, folder);
    assert.deepEqual(survey((await bob.does("file", "get", task, fileId)).path), survey(folder));

    for (const [from, to, state] of [
      [bob, alice, "working"],
      [bob, alice, "completed"],
      [alice, bob, "working"],
    ]) {
      await from.does("task", "status", task, state);
      const { status, unsignedStatus } = await to.does("task", "show", task);
      assert.deepEqual([status, unsignedStatus], [state, null]);
    }

    const { fingerprint } = await alice.does("rotate-key");
    await exchange(task, alice, bob, "With the new key");
    const contact = await bob.contact("Alice");
    assert.deepEqual([contact.trust, contact.fingerprint], ["verified", fingerprint]);
    assert.deepEqual(await texts(alice, task), await texts(bob, task));
  });

  story(`${who}: the conversation heals after a restore`, async (scope) => {
    const { alice, bob, task } = await conversation(scope, releases);
    const { path } = await alice.does("backup");
    await exchange(task, bob, alice, "After the backup");
    await bob.does("send", task, "Sent to the lost copy");
    rmSync(alice.profile, { recursive: true });
    await alice.does("--offline", "restore", path);
    await settle(alice, bob);
    await alice.does("send", task, "Restored");
    await bob.does("send", task, "Healed");
    for (const person of [alice, bob]) {
      const last = (await texts(person, task)).slice(-3);
      assert.deepEqual(last, ["Sent to the lost copy", "Restored", "Healed"]);
    }
  });
}

story("a profile that hosts its hub is upgraded, and its contact is not", async (scope) => {
  const [alice, bob] = ["Alice", "Bob"].map((name) => install(new Person(scope, name), "old"));
  const { hub } = await alice.does("init", "Alice", "--host", "--port", "0", "--level", "file");
  const old = await alice.daemon();
  await bob.join({ url: hub }, { locked: true });
  await bob.does("pair", (await alice.does("pair")).code);
  await alice.does("verify", "Bob", bob.fingerprint);
  const { taskId } = await alice.does("task", "new", "Bob", "Plan");
  await exchange(taskId, bob, alice, "Before");
  await old.stop();

  await install(alice, "new").daemon();
  await exchange(taskId, bob, alice, "After");
  const { trust, hub: where } = await alice.contact("Bob");
  assert.deepEqual([trust, where], ["verified", hub]);
  assert.equal((await alice.does("status")).hosting.relay, null);
});

story("the new programs go on with the old ones' profile, backup and hub data", async (scope) => {
  const old = await conversation(scope, { alice: "old", bob: "old", hub: "old" });
  const { alice, bob, task } = old;
  const fileId = await sendFile(task, bob, alice, 1000);
  const { path: backup } = await alice.does("backup");
  await bob.does("send", task, "Waiting on the hub");
  await alice.does("--offline", "send", task, "Waiting in the outbox");
  const views = async () => [
    await alice.does("--offline", "contacts"),
    await alice.does("--offline", "task", "show", task),
    await alice.does("--offline", "history", "Bob"),
  ];
  // Showing a task marks it as read, so the first view differs from later ones.
  await views();
  const before = await views();

  await old.hub.kill();
  old.hub.program = program("new", "chaperone-hub");
  await old.hub.start();
  install(alice, "new");
  assert.deepEqual(within(await views(), before), before);
  await settle(alice, bob);
  for (const person of [alice, bob]) {
    const last = (await texts(person, task)).slice(-2).sort();
    assert.deepEqual(last, ["Waiting in the outbox", "Waiting on the hub"]);
  }
  await exchange(task, alice, bob, "Upgraded");

  rmSync(alice.profile, { recursive: true });
  assert.equal((await alice.does("--offline", "restore", backup)).fingerprint, alice.fingerprint);
  const { path } = await alice.does("--offline", "file", "get", task, fileId);
  assert.ok(readFileSync(path).equals(readFileSync(join(bob.folder, "1000.bin"))));
});

for (const [command, daemon] of [
  ["old", "new"],
  ["new", "old"],
]) {
  story(`the ${command} command works through the ${daemon} daemon`, async (scope) => {
    const { alice, bob, task } = await conversation(scope, {
      alice: daemon,
      bob: "new",
      hub: "new",
    });
    await alice.daemon();
    install(alice, command);
    await until(
      "the daemon's connection",
      async () => (await alice.does("status")).connection.live,
    );
    await exchange(task, alice, bob, "Through the daemon");
    await sendFile(task, alice, bob, 1000);
    await sendFile(task, bob, alice, 2000);
    // A decision, which the command proves with the vault's secret.
    assert.equal((await alice.does("alias", "Bob", "Robert")).alias, "Robert");
    assert.equal((await alice.does("check", "Robert")).fingerprint, bob.fingerprint);
    await alice.does("lock");
    await alice.fails(/daemon is locked/, "contacts");
    await alice.does("unlock");
    assert.equal((await alice.contact("Bob")).trust, "verified");
  });
}
