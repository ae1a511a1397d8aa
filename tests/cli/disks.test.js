// Disks as people have them: full, or without some of the usual calls. And the space comes back.

import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { cpSync, existsSync, readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { failCalls, sizeOf, smallDisk } from "../support/disks.js";
import { MIB, plant } from "../support/files.js";
import { startHub } from "../support/hub.js";
import { Person, aliceAndBob, settle } from "../support/person.js";
import { story, until } from "../support/process.js";

story(
  "with no hard links, no safe rename or no sync of folders, each save is made once",
  async (scope) => {
    const { hub, alice, bob, task } = await aliceAndBob(scope);
    const sent = [alice.file("a.txt", "A"), plant(join(alice.folder, "Notes"), { b: "B" })];
    const { files } = await alice.does("file", "send", task, ...sent);
    const asOnExfat = { renameat2: "EINVAL", link: "EPERM", linkat: "EPERM" };

    for (const [name, errors] of Object.entries({ stick: asOnExfat, share: { fsync: "EINVAL" } })) {
      const out = plant(join(bob.folder, name), { "a.txt": "Mine" });
      failCalls(bob, errors, name === "share" && out);
      for (const { fileId } of files) await bob.does("file", "get", task, fileId, "--out", out);
      await bob.does("export-key", join(out, "key.pem"));
      await bob.does("backup", join(out, "backup.age"));
      assert.match(readFileSync(join(bob.folder, "calls"), "utf8"), /INJECTED/);
      assert.deepEqual(readdirSync(out).sort(), [
        "Notes",
        "a (2).txt",
        "a.txt",
        "backup.age",
        "key.pem",
      ]);
      assert.deepEqual(
        ["a.txt", "a (2).txt"].map((it) => readFileSync(join(out, it), "utf8")),
        ["Mine", "A"],
      );
    }
    const cy = new Person(scope, "Cy");
    failCalls(cy, asOnExfat);
    await cy.join(hub);
  },
);

story("on a full disk the history is read, backed up and deleted from", async (scope) => {
  const { alice, bob, task } = await aliceAndBob(scope);
  await bob.does("verify", "Alice", alice.fingerprint);
  const content = randomBytes(9 * MIB);
  const { fileId } = await alice.does("file", "send", task, alice.file("large.bin", content));
  await alice.does("send", task, "Still here");
  const disk = await smallDisk(bob, join(bob.folder, "disk"), "48m");
  cpSync(bob.profile, join(disk.path, "profile"), { recursive: true });
  bob.env.CHAPERONE_HOME = join(bob.folder, "disk/profile");
  await bob.does("sync");

  disk.fill();
  assert.deepEqual(await bob.reads(task), ["file: large.bin", "text: Still here"]);
  disk.fill();
  const { path: backup } = await bob.does("backup", bob.folder);
  disk.fill();
  assert.ok(
    readFileSync((await bob.does("file", "get", task, fileId, "--out", bob.folder)).path).equals(
      content,
    ),
  );

  // So too while a daemon has it open.
  const daemon = await bob.daemon();
  disk.fill();
  assert.equal((await bob.reads(task)).length, 2);
  await bob.does("backup", bob.folder);
  await daemon.stop();
  disk.fill();
  await bob.does("task", "delete", task);
  // The reserve takes back the MiB that it had left to the daemon.
  assert.ok((await bob.does("storage")).free > 7 * MIB);

  const again = new Person(scope, "Bob");
  await again.does("--offline", "restore", backup, "--level", "file");
  const { path } = await again.does("--offline", "file", "get", task, fileId);
  assert.ok(readFileSync(path).equals(content));
});

story("a file reaches the watched inbox once there is room", async (scope) => {
  const { alice, bob, task } = await aliceAndBob(scope);
  const inbox = join(bob.folder, "inbox");
  const disk = await smallDisk(bob, inbox, "32m");
  await bob.does("file", "watch", task, "--inbox", inbox);
  disk.fill();
  await bob.daemon();
  await alice.does("file", "send", task, alice.file("report.txt", "Late, and whole"));
  const waiting = await until("the lack of room", async () =>
    (await bob.does("file", "transfers")).find((it) => it.problem),
  );
  assert.match(`${waiting.state} ${waiting.problem.cause}`, /^waiting It needs 16 MiB/);
  disk.makeRoom();
  await until("the file", () => existsSync(join(disk.path, "report.txt")));
});

story("what both have deleted takes no space at either, nor on the hub", async (scope) => {
  const { hub, alice, bob, task } = await aliceAndBob(scope);
  await bob.does("verify", "Alice", alice.fingerprint);
  const paths = [1, 2, 3].map((name) => alice.file(`${name}.bin`, randomBytes(9 * MIB)));
  const { files } = await alice.does("file", "send", task, ...paths);
  await settle(alice, bob);
  const places = [alice.profile, bob.profile, join(hub.data, "files")];
  // A profile also has its reserve of 4 MiB.
  const counts = () => places.map((it) => Math.floor(sizeOf(it) / (9 * MIB)));
  assert.deepEqual(counts(), [3, 3, 3]);
  const { history, tasks, hubs } = await alice.does("storage");
  assert.ok(history < MIB && hubs[0].used > 27 * MIB);
  assert.deepEqual([tasks[0].bytes, hubs[0].tasks[0].title], [27 * MIB, "First task"]);

  await bob.does("delete", task, files[0].fileId);
  assert.deepEqual(counts(), [3, 2, 3]);
  await alice.does("delete", task, files[0].fileId);
  assert.deepEqual(counts(), [2, 2, 2]);

  // What one writes after the other has deleted the task is still needed.
  await alice.does("task", "delete", task);
  await bob.does("send", task, "One more thing");
  await bob.does("task", "delete", task);
  assert.deepEqual(counts(), [0, 0, 2]);
  assert.deepEqual(await alice.reads(task), ["text: One more thing"]);
  await alice.does("task", "delete", task);
  await settle(alice, bob);
  assert.deepEqual(counts(), [0, 0, 0]);
});

story("a task that was deleted here can still be deleted from the hub", async (scope) => {
  const hub = await startHub(scope);
  const ada = await new Person(scope, "Ada").join(hub);
  await ada.meet(hub, "Pia");
  const { taskId } = await ada.does("task", "new", "Pia", "Large");
  await ada.does("file", "send", taskId, ada.file("large.bin", randomBytes(MIB)));
  await ada.does("task", "delete", taskId);
  const [left] = (await ada.does("storage")).hubs[0].tasks;
  assert.deepEqual([left.taskId, left.deleted, (await hub.blobs()).length], [taskId, true, 1]);
  await ada.does("task", "delete", taskId, "--on-hub");
  assert.deepEqual([(await ada.does("storage")).hubs[0].tasks, await hub.blobs()], [[], []]);
});
