// What is on the disk, in the real window: a folder's remarks, the space, and daily backups.

import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { Desktop } from "../support/desktop.js";
import { MIB, plant } from "../support/files.js";
import { startHub } from "../support/hub.js";
import { Person } from "../support/person.js";
import { story, until } from "../support/process.js";

story("a project is saved and enabled, its space is freed, and backups start", async (scope) => {
  const hub = await startHub(scope);
  const { ada, terminal } = await Desktop.withContact(scope, hub);
  const bob = await new Person(scope, "Bob").join(hub);
  await bob.does("pair", (await terminal.does("pair")).code);
  await terminal.does("verify", "Bob", bob.fingerprint);
  await terminal.does("settings", "--download-folder", terminal.folder);
  const { taskId } = await bob.does("task", "new", (await terminal.does("status")).name, "Website");
  const project = plant(join(bob.folder, "site"), { ".envrc": "echo hello", "to do?.txt": "Logo" });
  symlinkSync("../elsewhere", join(project, "assets"));
  await bob.does("file", "send", taskId, project);
  await terminal.does("file", "send", taskId, terminal.file("logo.bin", randomBytes(3 * MIB)));
  await terminal.does("sync");
  await ada.openApp();

  await ada.sees("Website", "nav");
  await ada.jump("Website");
  await ada.sees("could run code by itself");
  await ada.click("Save");
  await ada.sees("Enable the files that can run");
  await ada.look("folder-remarks");
  const envrc = join(terminal.folder, "site/.envrc");
  assert.ok(!existsSync(envrc));
  await ada.click("Enable the files that can run…");
  await ada.answer("Enable files that can run?");
  await until("its own name", () => existsSync(envrc));

  await ada.press("ctrl+comma");
  await ada.click("Storage");
  await ada.sees("The largest tasks");
  await ada.look("storage");
  await ada.click("Delete Website from the hub");
  await ada.click("Delete");
  await ada.loses("Website");

  const folder = join(terminal.folder, "backups");
  mkdirSync(folder);
  await ada.click("Keys and backup");
  await ada.click("Set up daily backups");
  await ada.type("Passphrase for the backup", "correct horse battery staple 7");
  await ada.look("daily-backup");
  await ada.type("Once more", "correct horse battery staple 7\n");
  await ada.choose("Choose a folder for daily backups", folder);
  await ada.answer("Save a backup?");
  await ada.click("Done");
  await ada.sees("The last five are kept");
  await ada.look("daily-backups-on");
  assert.equal(readdirSync(folder).length, 1);
});
