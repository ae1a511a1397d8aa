// Damage is found and named, and a backup mends it.

import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { readFileSync, readdirSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { MIB } from "../support/files.js";
import { Person, aliceAndBob } from "../support/person.js";
import { story } from "../support/process.js";

function flip(path, place) {
  const bytes = readFileSync(path);
  bytes[place(bytes.length)] ^= 1;
  writeFileSync(path, bytes);
}

async function findings(person) {
  const { checks } = JSON.parse((await person.run(["--json", "doctor"])).stdout);
  return checks
    .filter((it) => it.state === "problem")
    .map((it) => it.text)
    .join();
}

story("a damaged history or stored file is named, and a restore mends it", async (scope) => {
  const { alice, bob, task } = await aliceAndBob(scope);
  const content = randomBytes(MIB);
  const { fileId } = await alice.does("file", "send", task, alice.file("plan.pdf", content));
  const { path: backup } = await alice.does("backup");
  const restore = (path = backup) => alice.does("restore", path, "--level", "file");
  const history = join(alice.profile, "history.db");
  await bob.does("send", task, "After the backup");
  await alice.does("sync");

  const bodies = join(alice.profile, "history.files");
  flip(join(bodies, readdirSync(bodies)[0]), () => 99);
  assert.match(await findings(alice), /stored files that are damaged or missing: 1/);
  await alice.fails(/copy of “plan.pdf” is damaged.*restore a backup/, "backup");
  assert.equal((await restore()).damagedCopy, null);
  assert.deepEqual(await alice.reads(task, "--offline"), [
    "file: plan.pdf",
    "text: After the backup",
  ]);
  assert.equal(await findings(alice), "");

  for (const damage of [
    () => flip(history, (size) => size - 5000),
    () => flip(history, () => 100),
    () => truncateSync(history, 40_000),
  ]) {
    damage();
    const damaged = readFileSync(history);
    assert.match(await findings(alice), /history.db is damaged/);
    await alice.fails(/history.db is damaged.*restore a backup/, "backup");
    const { damagedCopy } = await restore();
    assert.equal(readFileSync(damagedCopy).length, damaged.length);
    assert.equal(await findings(alice), "");
  }
  assert.ok(readFileSync((await alice.does("file", "get", task, fileId)).path).equals(content));

  rmSync(history);
  const { path: bobs } = await bob.does(
    "backup",
    "--passphrase-file",
    alice.env.CHAPERONE_PASSPHRASE_FILE,
  );
  await alice.fails(/another identity/, "restore", bobs);
  await restore();
  await alice.does("send", task, "Mended");
  assert.equal((await bob.reads(task)).at(-1), "text: Mended");
});

story("a huge file that is no backup is refused at once, in little memory", async (scope) => {
  const ada = new Person(scope, "Ada");
  ada.env.PATH = process.env.PATH;
  ada.wrap = ["prlimit", `--data=${1024 * MIB}`];
  for (const start of ["", "age-encryption.org/v1\n-> scrypt "]) {
    truncateSync(ada.file("zeros.age", start), 4096 * MIB);
    await ada.fails(/not a Chaperone backup/, "restore", "zeros.age");
  }
});

story("a mend names what it cannot bring back, and keeps a later revocation", async (scope) => {
  const { alice, task } = await aliceAndBob(scope);
  const { path: backup } = await alice.does("backup");
  const { fileId } = await alice.does(
    "file",
    "send",
    task,
    alice.file("new.bin", randomBytes(MIB)),
  );
  const bodies = join(alice.profile, "history.files");
  flip(join(bodies, readdirSync(bodies)[0]), () => 99);
  await alice.fails(/no copy of the damaged “new.bin”/, "restore", backup, "--level", "file");
  await alice.does("delete", task, fileId);
  assert.equal(await findings(alice), "");

  await alice.does("send", task, "Text ".repeat(20_000));
  await alice.does("revoke", "Bob");
  flip(join(alice.profile, "history.db"), (size) => size - 5000);
  assert.ok((await alice.does("restore", backup, "--level", "file")).damagedCopy);
  assert.equal((await alice.contact("Bob")).trust, "revoked");
});
