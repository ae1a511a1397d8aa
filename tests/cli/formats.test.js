// What each release stored must open whole, and its JSON fields must keep their values.
// A folder in tests/formats is never edited. A new format gets a new folder.

import assert from "node:assert/strict";
import { cpSync, readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { startHub } from "../support/hub.js";
import { Peer } from "../support/peer.js";
import { Person } from "../support/person.js";
import { ROOT, story } from "../support/process.js";

const FORMATS = join(ROOT, "tests/formats");

/** `actual` without the fields that were added after `expected` was written. */
function within(actual, expected) {
  if (Array.isArray(actual)) return actual.map((item, index) => within(item, expected?.[index]));
  if (!actual || !expected || typeof expected !== "object") return actual;
  return Object.fromEntries(
    Object.keys(expected).map((key) => [key, within(actual[key], expected[key])]),
  );
}

for (const format of readdirSync(FORMATS)) {
  story(`a profile and a hub of format ${format} open whole`, async (scope) => {
    const expected = JSON.parse(readFileSync(join(FORMATS, format, "expected.json")));
    const { task, fileId } = expected;
    const ada = new Person(scope, "Ada");
    cpSync(join(FORMATS, format, "profile"), ada.profile, { recursive: true });
    ada.file("passphrase", expected.passphrase);

    for (const { args, json } of expected.commands) {
      assert.deepEqual(within(await ada.does("--offline", ...args), json), json);
    }
    const { path } = await ada.does("--offline", "file", "get", task, fileId);
    assert.equal(readFileSync(path, "utf8"), "A stored file");

    const peer = new Peer(
      await startHub(scope, { data: join(ada.profile, "hub") }),
      expected.hub.apiKey,
    );
    assert.equal((await peer.ok("GET /connections"))[0].name, "Ada");
    assert.equal((await peer.ok(`GET /tasks/${task}`)).status, "working");
    assert.equal((await peer.ok(`GET /tasks/${task}/messages`)).length, 4);
    assert.equal((await peer.ok(`GET /files/${fileId}`)).length, 107);
    assert.equal((await peer.ok("GET /events")).events.length, 3);
  });
}
