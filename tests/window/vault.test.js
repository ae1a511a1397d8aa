// Locking, vault levels, backups and import, in the smallest window.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Desktop } from "../support/desktop.js";
import { startHub } from "../support/hub.js";
import { inMemory, keySecrets } from "../support/leaks.js";
import { pairWithTask } from "../support/peer.js";
import { story, until } from "../support/process.js";

const [FIRST, SECOND, BACKUP] = ["plum orbit wagon", "quiet maple river", "words for the backup"];

async function typeTwice(desktop, label, passphrase) {
  await desktop.type(label, passphrase);
  await desktop.type("Once more", `${passphrase}\n`);
}

story("locking wipes the keys and the screen, at each level and when idle", async (scope) => {
  const { ada, terminal, eve } = await Desktop.withContact(scope, await startHub(scope));
  const secrets = keySecrets((await ada.keychain.secrets())[0]);
  const task = await eve.createTask("Private title");
  const isWiped = async () => {
    await ada.sees("Chaperone is locked");
    assert.doesNotMatch(await ada.inPage(() => document.documentElement.outerHTML), /Private|Eve/);
    await until("the keys to go", () => inMemory(ada.pid, secrets).length === 0);
  };
  const changeLevel = async () => {
    await ada.click("Ada");
    await ada.click("Keys and backup");
    await ada.click("Change…");
  };

  await ada.openApp();
  await ada.resize(800, 600);
  await ada.click("Private title");
  await ada.type("Message", "Private draft");
  assert.ok(inMemory(ada.pid, secrets).includes("storeKey"));
  await ada.press("ctrl+l");
  await isWiped();
  await ada.look("locked");
  await terminal.fails(/app is locked/, "task", "list");
  await terminal.fails(/in its window/, "unlock");
  await eve.send(task, "Sent while locked");
  await ada.click("Unlock");
  await ada.click("Private title");
  await ada.sees("Sent while locked", "[role=log]");
  assert.equal(await ada.inPage(() => document.querySelector("textarea").value), "Private draft");

  await changeLevel();
  await ada.click("Passphrase");
  await typeTwice(ada, "New passphrase", FIRST);
  await ada.sees("Passphrase", "footer");
  assert.deepEqual(await ada.keychain.secrets(), []);
  await ada.look("settings-keys");
  await ada.click("Change…");
  await ada.type("Your current passphrase", "a guess");
  await typeTwice(ada, "New passphrase", SECOND);
  await ada.sees("The passphrase is wrong");
  await ada.look("change-level");
  await ada.type("Your current passphrase", `${FIRST}\n`);
  await ada.sees("Your passphrase is changed");
  await ada.pick("Lock when unused", "After 5 minutes");
  await until("the setting", async () => (await terminal.does("settings")).lockAfter === 300);

  await ada.click("Lock now");
  await isWiped();
  await ada.type("Passphrase", `${FIRST}\n`);
  await ada.sees("The passphrase is wrong");
  await ada.type("Passphrase", `${SECOND}\n`);
  await changeLevel();
  await ada.type("Your current passphrase", SECOND);
  await ada.click("Plain file");
  await ada.sees("Nothing protects this file");
  await ada.click("Move my keys");
  await ada.answer("Keep your keys in a plain file?");
  await ada.sees("Plain file", "footer");
  await ada.click("Change…");
  await ada.click("Keychain");
  await ada.click("Move my keys");
  await ada.sees("Keychain", "footer");
  await ada.closeApp();

  await terminal.does("settings", "--lock-after", "5s");
  await ada.openApp();
  await isWiped();
  await ada.click("Unlock");
  await ada.sees("Private title");
  await isWiped();
});

story(
  "a backup restores on a new machine, and reopens a profile that lost its keychain",
  async (scope) => {
    const { ada, terminal, eve } = await Desktop.withContact(scope, await startHub(scope));
    await terminal.does("verify", "Eve", eve.fingerprint);
    const task = await eve.createTask("Before the backup");
    await ada.openApp();
    await ada.resize(800, 600);
    await ada.sees("Before the backup");
    await ada.click("Back up");
    await ada.sees("What cannot be recovered");
    await ada.look("backup");
    await typeTwice(ada, "Passphrase for the backup", BACKUP);
    await ada.choose("Save the backup into folder", terminal.folder);
    await ada.answer("Save a backup?");
    const [, backup] = await ada.sees(/Saved as (.+\.age)/);
    await ada.look("backup-done");
    await ada.click("Done");
    await ada.loses("No backup");
    await ada.closeApp();

    await ada.keychain.stop();
    await ada.openApp();
    await ada.sees("No system keychain is available");
    await ada.look("keychain-missing");
    await ada.keychain.start();
    await ada.keychain.clear();
    await ada.click("Try again");
    await ada.sees("does not hold this profile's key");
    await ada.click("Restore a backup");
    await ada.drop([backup]);
    await ada.type("The backup's passphrase", `${BACKUP}\n`);
    await ada.answer("Restore this backup?");
    await ada.sees(/Eve\s+Verified[^]*Before the backup/, "nav");
    await ada.closeApp();

    await eve.send(task, "After the backup");
    const anew = await Desktop.start(scope);
    await anew.openApp();
    await anew.resize(800, 600);
    await anew.click("Other profiles");
    await anew.look("profiles");
    await anew.click("Back");
    await anew.click("Restore a backup");
    await anew.click("Choose the backup…");
    await anew.choose("Choose your backup", backup);
    await anew.type("The backup's passphrase", "a guess\n");
    await anew.answer("Restore this backup?");
    await anew.sees("not this backup's passphrase");
    await anew.look("restore");
    await anew.type("The backup's passphrase", `${BACKUP}\n`);
    await anew.sees("No system keychain is available");
    await typeTwice(anew, "New passphrase", FIRST);
    await anew.click("Before the backup");
    await anew.sees("After the backup", "[role=log]");
    await anew.sees("Verified", "nav");
    assert.doesNotMatch(await anew.text(), /No backup/);
  },
);

story("a PairAI identity is imported at first run, and its key can leave again", async (scope) => {
  const { hub, alice, bob, task } = await pairWithTask(await startHub(scope));
  await bob.send(task, "From before the import");
  const ada = await Desktop.start(scope);
  await ada.keychain.start();
  const project = join(ada.home, "project");
  const keyFile = alice.install(ada.home, project);
  await ada.openApp();
  await ada.resize(800, 600);
  await ada.click("Import from PairAI");
  await ada.sees("its API key is in the config of the project");
  await ada.look("import-empty");

  await ada.click("Enter it by hand");
  await ada.drop([join(project, ".mcp.json")]);
  await ada.type("Or paste the private key", alice.publicKey.replaceAll("\n", " "));
  await ada.type("API key (PAIRAI_AGENT_CRED in your AI's settings)", alice.apiKey);
  await ada.type("Hub address", `${hub.url}\n`);
  await ada.answer("Use this hub?");
  await ada.sees("This is a public key");
  await ada.look("import-by-hand");

  await ada.click("Back");
  await ada.click("Import from PairAI");
  await ada.click("Look in a project's folder…");
  await ada.choose("Choose the project's folder", project);
  await ada.sees(`${alice.id} on ${hub.url}`);
  await ada.look("import");
  await ada.click("Import");
  // The same hub was agreed to for the try that failed.
  await ada.click("Title");
  await ada.sees("From before the import", "[role=log]");

  await ada.click("Alice");
  await ada.click("Keys and backup");
  await ada.click("Export…");
  await ada.look("export");
  await ada.click("Save…");
  await ada.choose("Save your private key into folder", project);
  await ada.answer("Export your private key?");
  const [, exported] = await ada.sees(/Saved as (.+\.pem)/);
  assert.equal(readFileSync(exported, "utf8"), readFileSync(keyFile, "utf8"));
  await ada.click("Done");

  await ada.click("Replace…");
  await ada.click("Replace");
  await ada.sees("The API key is replaced");
  assert.equal((await alice.ask("GET /agents/me")).status, 401);
  await bob.send(task, "After the new API key");
  await ada.sees("After the new API key", "nav");

  await ada.click("Delete…");
  await ada.look("delete-account");
  await ada.click("Delete account");
  await ada.sees("The account is deleted");
  assert.deepEqual(await bob.ok("GET /connections"), []);
  await ada.click("Title");
  await ada.sees("From before the import", "[role=log]");
  await ada.look("account-deleted");
});
