// One person's first hour: no keychain, a passphrase, the demo contact, and the native dialogs.

import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Desktop } from "../support/desktop.js";
import { leaks } from "../support/leaks.js";
import { story } from "../support/process.js";

const PASSPHRASE = "plum orbit wagon seven";
const NOTES = "Notes that only the demo contact should read.\n";

story("with no keychain, one person tries everything on the demo contact", async (scope) => {
  const ada = await Desktop.start(scope);
  const folder = scope.folder();
  writeFileSync(join(folder, "notes.txt"), NOTES);
  mkdirSync(join(folder, "saved"));

  await ada.openApp();
  await ada.type("Your name", "Ada\n");
  await ada.sees("No system keychain is available");
  await ada.look("first-run-no-keychain");
  await ada.type("Passphrase", "a");
  await ada.sees("guess", "form .warn");
  await ada.look("weak-passphrase");
  await ada.type("Passphrase", PASSPHRASE);
  await ada.loses("guess", "form .warn");
  await ada.type("Once more", "something else\n");
  await ada.sees("The two passphrases differ");
  await ada.type("Once more", `${PASSPHRASE}\n`);

  await ada.sees("Add your first contact");
  await ada.drop([join(folder, "notes.txt")], () => ada.sees("Nothing here takes a file"));
  await ada.sees("The file was not sent");
  await ada.click("Dismiss");

  await ada.click("Try it with a demo contact");
  await ada.sees("I am a small program on this computer");
  await ada.look("demo");
  await ada.click("Check now");
  await ada.look("verify-demo");
  // The demo's own fingerprint goes by way of the system clipboard.
  await ada.click("Copy fingerprint");
  await ada.sees("Copied");
  await ada.click("Paste");
  await ada.click("What they sent you by another app");
  await ada.xdotool("key", "ctrl+v");
  await ada.click("Compare");
  await ada.sees("Verified", "nav");

  await ada.type("Message", "Is anyone there?\n");
  await ada.sees("I decrypted this: “Is anyone there?”");

  await ada.click("Send a file");
  await ada.choose("Send files", join(folder, "notes.txt"));
  await ada.sees("Send this?");
  await ada.click("Send");
  await ada.sees(createHash("sha256").update(NOTES).digest("hex"));
  await ada.click("Save to…");
  await ada.choose("Save into folder", join(folder, "saved"));
  await ada.sees("Saved as");
  assert.equal(readFileSync(join(folder, "saved", "notes.txt"), "utf8"), NOTES);

  writeFileSync(join(folder, "empty.txt"), "");
  await ada.drop([join(folder, "saved"), join(folder, "empty.txt")]);
  await ada.sees("Send these 2 items?");
  await ada.click("Send");
  await ada.sees("1 file ·");
  await ada.sees("I decrypted 0 bytes");
  await ada.look("demo-files");

  await ada.closeApp();
  assert.deepEqual(leaks([ada.home], { NOTES, PASSPHRASE, text: "Is anyone there?" }), []);
  await ada.openApp();
  await ada.type("Passphrase", "not the passphrase\n");
  await ada.sees("The passphrase is wrong");
  await ada.look("unlock");
  await ada.type("Passphrase", `${PASSPHRASE}\n`);
  await ada.click("New task for Demo contact");
  await ada.type("Title", "After the restart\n");
  await ada.sees("I have your task “After the restart”");
});
