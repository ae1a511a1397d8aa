// A hub's data in each stored format opens whole. A folder in tests/formats is never edited.

import assert from "node:assert/strict";
import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { admin, startHub } from "../support/hub.js";
import { Peer } from "../support/peer.js";
import { ROOT, story } from "../support/process.js";
import { inFolder, sharedServers } from "../support/storage.js";
import { within } from "../support/within.js";

const { shared } = sharedServers();
const FORMATS = join(ROOT, "tests/formats");
const read = (path) => readFileSync(join(FORMATS, path), "utf8");

function copy(scope, path) {
  const data = scope.folder();
  cpSync(join(FORMATS, path), data, { recursive: true });
  return inFolder(data);
}

for (const format of ["v1", "v2"]) {
  story(
    `the texts of ${format} come back exactly, in place and by way of PostgreSQL`,
    async (scope) => {
      const {
        hub: { apiKey },
        task,
      } = JSON.parse(read(`${format}/expected.json`));
      const [old, moved] = [copy(scope, `${format}/profile/hub`), await shared()];
      const rows = await old.sql(`SELECT * FROM messages WHERE task_id = '${task}' ORDER BY seq`);
      const [{ description }] = await old.sql(`SELECT description FROM tasks WHERE id = '${task}'`);
      const keys = (await old.sql("SELECT public_key FROM agents")).map((it) => it.public_key);
      // As if later events had been read, and then deleted with their task.
      await old.sql("UPDATE sqlite_sequence SET seq = 500 WHERE name = 'events'");
      await admin(moved, "restore", old.data);

      for (const storage of [old, moved]) {
        const peer = new Peer(await startHub(scope, { storage }), apiKey);
        assert.deepEqual(
          (await peer.ok(`GET /tasks/${task}/messages`)).map((it) => [
            it.content,
            it.encryptedKeys,
            it.senderSignature,
          ]),
          rows.map((it) => [it.content, JSON.parse(it.wrapped_keys), it.signature]),
        );
        assert.equal((await peer.ok(`GET /tasks/${task}`)).description, description);
        const { publicKey, storedBytes } = await peer.ok("GET /agents/me");
        assert.ok(keys.includes(publicKey) && storedBytes > 4096);
        await peer.ok(`PATCH /tasks/${task}`, { status: "completed" });
        assert.equal((await storage.sql("SELECT id FROM events WHERE id > 500")).length, 1);
      }
    },
  );
}

const SOURCES = {
  "hub.db": (scope, format) => copy(scope, `${format}/data`),
  async "PostgreSQL, with its files in a folder"(scope, format, dump) {
    const { args, env, script } = await shared();
    await script(read(`${format}/${dump}`));
    return { args: [...args.slice(0, 2), ...copy(scope, `${format}/data`).args], env };
  },
};

for (const [format, dump] of [
  ["hub-3", "postgres-1.sql"],
  ["hub-4", "postgres-2.sql"],
  ["hub-5", "postgres-3.sql"],
  ["hub-6", "postgres-4.sql"],
]) {
  for (const [name, source] of Object.entries(SOURCES)) {
    story(`${format} opens whole from ${name}`, async (scope) => {
      const storage = await source(scope, format, dump);
      const hub = await startHub(scope, { storage, webhooks: "none" });
      for (const { apiKey, route, body, json, text } of JSON.parse(
        read(`${format}/expected.json`),
      )) {
        const reply = (await new Peer(hub, apiKey).ask(route, body)).body;
        assert.deepEqual(json ? within(reply, json) : `${reply}`, json ?? text, route);
      }
    });
  }
}
