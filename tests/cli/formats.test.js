// What each release stored must open whole, and its JSON fields must keep their values.
// A folder in tests/formats is never edited. A new format gets a new folder.

import assert from "node:assert/strict";
import { cpSync, readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { survey } from "../support/files.js";
import { startHub } from "../support/hub.js";
import { Peer } from "../support/peer.js";
import { Person } from "../support/person.js";
import { ROOT, story } from "../support/process.js";
import { within } from "../support/within.js";

const FORMATS = join(ROOT, "tests/formats");

/** Each way in which a folder holds the same profile, and how to put that in place. */
const SOURCES = {
  profile: (ada, path) => cpSync(path, ada.profile, { recursive: true }),
  "backup.age": (ada, path) => ada.does("--offline", "restore", path),
  async "file-level-vault.json"(ada, path) {
    SOURCES.profile(ada, join(path, "../profile"));
    cpSync(path, join(ada.profile, "vault.json"));
    await ada.does(
      "vault",
      "passphrase",
      "--new-passphrase-file",
      ada.env.CHAPERONE_PASSPHRASE_FILE,
    );
  },
};

for (const format of readdirSync(FORMATS)) {
  for (const source of readdirSync(join(FORMATS, format)).filter((name) => name in SOURCES)) {
    story(`${format}/${source} opens whole, with its hub`, async (scope) => {
      const expected = JSON.parse(readFileSync(join(FORMATS, format, "expected.json")));
      const { task, fileId, held, request, folder, large, waiting, envelopes } = expected;
      const ada = new Person(scope, "Ada");
      ada.file("passphrase", expected.passphrase);
      await SOURCES[source](ada, join(FORMATS, format, source));
      const does = (...args) => ada.does("--offline", ...args);

      for (const { args, json } of expected.commands)
        assert.deepEqual(within(await does(...args), json), json);
      assert.equal(
        readFileSync((await does("file", "get", task, fileId)).path, "utf8"),
        "A stored file",
      );
      assert.equal((await does("search", "sent answer"))[0].taskId, task);
      assert.equal((await does("history", "Pia")).at(-1).event, "firstSeen");

      const { apiKey, fileBytes = 107, events = 3, directory = [] } = expected.hub;
      const hub = await startHub(scope, { data: join(ada.profile, "hub") });
      const peer = new Peer(hub, apiKey);
      assert.equal((await peer.ok("GET /connections"))[0].name, "Ada");
      assert.equal((await peer.ok(`GET /tasks/${task}`)).status, "working");
      assert.equal((await peer.ok(`GET /tasks/${task}/messages`)).length, 4);
      assert.equal((await peer.ok(`GET /files/${fileId}`)).length, fileBytes);
      assert.equal((await peer.ok("GET /events")).events.length, events);
      assert.deepEqual(
        (await peer.ok("GET /agents/discover")).agents.map((it) => it.description),
        directory,
      );

      if (request) {
        await does("approve", request.id);
        assert.equal((await ada.reads(task, "--offline")).at(-1), `file: ${request.body}`);
        assert.ok(
          (await does("audit", "check", join(FORMATS, format, "audit.jsonl"))).entries > 10,
        );
      }
      if (folder) {
        const { path } = await does("file", "get", folder.task, folder.fileId);
        assert.equal(readFileSync(join(path, "a/b.txt"), "utf8"), "In a folder");
      }
      if (large) {
        const { path } = await does("file", "get", large.task, large.fileId);
        assert.equal(readFileSync(path, "utf8"), "0123456789".repeat(1700));
      }
      if (envelopes) {
        const open = (it) => ["ace", "open", ada.file("envelope.json", JSON.stringify(it))];
        await ada.fails(/opened before/, ...open(envelopes.opened));
        assert.equal((await does(...open(envelopes.waiting))).taskId, envelopes.task);
      }
      // These need the stored ratchet and the replaced key. The profile hosts its hub on its old port.
      if (waiting && source === "profile") {
        await hub.kill();
        assert.equal((await ada.reads(waiting.task)).at(-1), `text: ${waiting.text}`);
        assert.equal((await ada.does("task", "show", waiting.other)).title, waiting.title);
      }
      if (held) {
        await does("accept", held.contact, held.fingerprint);
        assert.deepEqual(await ada.reads(held.task, "--offline"), ["text: A held message"]);
      }
    });
  }
}

for (const format of ["v3", "v6", "v7"]) {
  story(`${format}/drop-in opens with its key file alone`, async (scope) => {
    const bob = new Person(scope, "Bob", {});
    cpSync(join(FORMATS, format, "drop-in"), (bob.folder = bob.profile), { recursive: true });
    const [{ taskId }] = await bob.does("--offline", "task", "list");
    assert.deepEqual(await bob.reads(taskId, "--offline"), ["text: A stored message"]);
    assert.equal((await bob.does("ai")).dropIn, true);
  });
}

story("what a newer version stored is refused untouched", async (scope) => {
  const vault = JSON.parse(readFileSync(join(FORMATS, "v6/file-level-vault.json")));
  const bundle = Buffer.from(vault.keys, "base64").fill(99, 0, 1).toString("base64");
  const backup = join(FORMATS, "newer/99.age");
  for (const [name, content, command] of [
    ["vault.json", JSON.stringify({ ...vault, version: 99 }), ["status"]],
    ["vault.json", JSON.stringify({ ...vault, keys: bundle }), ["status"]],
    ["history.db", readFileSync(join(FORMATS, "newer/history.db")), ["status"]],
    ["lock", "", ["restore", backup]],
  ]) {
    const ada = new Person(scope, "Ada");
    SOURCES.profile(ada, join(FORMATS, "v6/profile"));
    ada.file("profile/lock", "");
    ada.file(`profile/${name}`, content);
    const before = survey(ada.profile);
    await ada.fails(/format 99, from a newer.*not been changed/, ...command);
    assert.deepEqual(survey(ada.profile), before, name);
  }
});
