// Outbox and inbox folders, between two daemons.

import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import * as fs from "node:fs";
import { join } from "node:path";
import { MIB, plant, sha256, survey } from "../support/files.js";
import { Model } from "../support/model.js";
import { aliceAndBob } from "../support/person.js";
import { story, until } from "../support/process.js";

/** Waits until `person` has as many files in the task as `names`, and checks that they are those. */
async function hasFiles(person, task, ...names) {
  const files = async () =>
    (await person.reads(task)).filter((it) => it.startsWith("file")).map((it) => it.slice(6));
  await until(`${names}`, async () => (await files()).length >= names.length);
  assert.deepEqual((await files()).sort(), names.sort());
}

story("what is put in an outbox goes once, when complete, and never comes back", async (scope) => {
  const { alice, bob, task } = await aliceAndBob(scope);
  const [hers, his] = [plant(scope.folder(), { "was here.txt": "Private" }), scope.folder()];
  for (const [person, contact, folder] of [
    [alice, bob, hers],
    [bob, alice, his],
  ]) {
    await person.does("verify", contact.name, contact.fingerprint);
    await person.does("ai", "policy", contact.name, "run");
    await person.does("file", "watch", task, "--outbox", folder, "--inbox", folder);
  }
  let daemon = await alice.daemon();
  await bob.daemon();
  const sent = [];
  /** By the time that one more has gone, all that was put there before has been looked at. */
  const settle = async (...names) => {
    const marker = `marker ${sent.length}`;
    plant(hers, { [marker]: marker });
    sent.push(marker, ...names);
    await hasFiles(bob, task, ...sent);
  };
  await settle();

  const slow = fs.openSync(join(hers, "slow.txt"), "w");
  fs.writeSync(slow, "The first half, ");
  plant(hers, { ".hidden": "x", "a.crdownload": "x", "notes.txt~": "x", b: "", "b.part": "x" });
  fs.symlinkSync(alice.env.CHAPERONE_PASSPHRASE_FILE, join(hers, "link"));
  await settle();
  fs.writeSync(slow, "and the second");
  fs.closeSync(slow);
  const large = randomBytes(30 * MIB);
  plant(hers, { "Folder/a/b.txt": "Nested", "large.bin": large });
  await settle("slow.txt", "Folder", "large.bin");

  // An editor replaces a file, first with the same bytes and then with others.
  for (const [text, ...news] of [["The first half, and the second"], ["Edited", "slow.txt"]]) {
    fs.renameSync(join(plant(hers, { "new.tmp": text }), "new.tmp"), join(hers, "slow.txt"));
    await settle(...news);
  }

  await daemon.stop("SIGKILL");
  plant(hers, { "while away.txt": "Away" });
  daemon = await alice.daemon();
  await settle("while away.txt");
  await daemon.stop();
  plant(hers, { "by sync.txt": "Sync" });
  await alice.does("sync");
  await hasFiles(bob, task, ...sent, "by sync.txt");

  await until("the inbox", () => survey(his)["by sync.txt"] && survey(his)["large.bin"]);
  plant(his, { "answer.txt": "From Bob" });
  await hasFiles(alice, task, ...sent, "by sync.txt", "answer.txt");
  const inbox = survey(his);
  assert.deepEqual(
    ["slow.txt", "slow (2).txt", "Folder/a/b.txt", "large.bin"].map((name) => inbox[name]),
    ["The first half, and the second", "Edited", "Nested", large].map((it) => sha256(it)),
  );
  const notices = (await alice.reads(task)).filter((it) => it.startsWith("notice"));
  assert.match(notices.join("\n"), /^notice: Not sent from the outbox folder.*link” is a link.*$/);
});

story("an outbox keeps to the contact's approval setting", async (scope) => {
  const { alice, bob, task } = await aliceAndBob(scope);
  const outbox = plant(scope.folder(), { inner: null });
  await alice.does("file", "watch", task, "--outbox", outbox);
  await alice.fails(/would overlap/, "file", "watch", task, "--inbox", join(outbox, "inner"));
  await alice.fails(/holds Chaperone's profile/, "file", "watch", task, "--outbox", alice.folder);
  const put = async (tree) => {
    plant(outbox, tree);
    await alice.does("sync");
    return (await alice.does("approvals")).filter((it) => it.state === "pending");
  };

  let [request] = await put({ "report.txt": "First" });
  assert.deepEqual([request.client, await bob.reads(task)], ["Outbox folder", []]);
  const [newer, ...others] = await put({ "report.txt": "Second" });
  assert.deepEqual([newer.id === request.id, others], [false, []]);
  await alice.does("approve", newer.id);
  const [{ file, author }] = (await bob.does("task", "show", task)).messages;
  const { path } = await bob.does("file", "get", task, file.fileId);
  assert.deepEqual([fs.readFileSync(path, "utf8"), author], ["Second", "command"]);

  // What is too large to be copied goes only as it was when it was asked for.
  [request] = await put({ "large.bin": randomBytes(29 * MIB) });
  fs.appendFileSync(join(outbox, "large.bin"), "A secret");
  await alice.fails(/has changed since/, "approve", request.id);
  [request] = await put({});
  await alice.does("approve", request.id);
  await alice.does("sync");
  await hasFiles(bob, task, "report.txt", "large.bin");

  await alice.does("verify", "Bob", bob.fingerprint);
  await alice.does("ai", "policy", "Bob", "run");
  [request] = await put({ "plain.txt": "Plain", "App/.env": "DEBUG=1" });
  assert.match(`${request.summary}. ${request.why}`, /Send a folder.*a file of credentials/);
  await alice.does("file", "watch", task, "--off");
  await put({ "late.txt": "Late" });
  await hasFiles(bob, task, "report.txt", "large.bin", "plain.txt");
});

story("a model sends a large file, and fetches a small one", async (scope) => {
  const { alice, bob, task } = await aliceAndBob(scope);
  await alice.does("ai", "policy", "Bob", "ask-to-send");
  await alice.daemon();
  const [model, content] = [await Model.of(alice), randomBytes(29 * MIB)];
  const file_path = alice.file("build.bin", content);
  const { id } = JSON.parse(
    await model.says("upload_file_from_path", { task_id: task, file_path }),
  );
  await alice.does("approve", id);
  await hasFiles(bob, task, "build.bin");
  const { fileId } = (await bob.does("task", "show", task)).messages[0].file;
  const { path } = await bob.does("file", "get", task, fileId);
  assert.ok(fs.readFileSync(path).equals(content));

  const { files } = await bob.does("file", "send", task, bob.file("small.txt", "Small"), path);
  await hasFiles(alice, task, "build.bin", "small.txt", "build.bin");
  const [small, large] = files.map((it) => ({ task_id: task, file_id: it.fileId }));
  assert.equal(atob(JSON.parse(await model.says("download_file", small)).data), "Small");
  assert.match((await model.gets("download_file", large)).path, /Downloads.*build\.bin$/);
});
