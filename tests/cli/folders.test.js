// A folder arrives as it left, and both sides hear of whatever does not.

import assert from "node:assert/strict";
import {
  chmodSync,
  existsSync,
  lstatSync,
  readFileSync,
  readlinkSync,
  symlinkSync,
  utimesSync,
} from "node:fs";
import { join } from "node:path";
import { partKey, plant, sendParts, showCard, survey } from "../support/files.js";
import { startHub } from "../support/hub.js";
import { decrypt } from "../support/peer.js";
import { Person, aliceAndBob } from "../support/person.js";
import { story } from "../support/process.js";

const THEN = new Date("2021-03-04T05:06:07.890Z");

story("a project keeps its names, links, times and executable bits", async (scope) => {
  const { alice, bob, task } = await aliceAndBob(scope);
  const kept = {
    ".gitignore": "target",
    ".git/HEAD": "ref: refs/heads/main",
    ".git/hooks/pre-push.sample": "#!/bin/sh",
    ".github/workflows/ci.yml": "on: push",
    "two  spaces\u00a0and\u3000more.txt": "",
    " cafe\u0301": "As macOS spells it",
    [`${"n".repeat(251)}.txt`]: "The longest name",
    "bin/build.sh": "#!/bin/sh",
    "docs/Wrocław.md": "A town",
  };
  const risky = { ".git/config": "[core]", ".git/hooks/post-checkout": "#!/bin/sh" };
  const folder = plant(join(alice.folder, "Project"), { ...kept, ...risky, "what?.txt": "" });
  chmodSync(join(folder, "bin/build.sh"), 0o6755);
  symlinkSync("../bin/build.sh", join(folder, "docs/build"));
  symlinkSync(join(folder, "docs/Wrocław.md"), join(folder, "bin/absolute"));
  symlinkSync("../passphrase", join(folder, "outside"));
  for (const path of ["bin/build.sh", "docs", ""]) utimesSync(join(folder, path), THEN, THEN);

  const { fileId, remarks } = await alice.does("file", "send", task, folder);
  assert.deepEqual(remarks, [
    "“.git/config” could run code by itself, so it is saved as “config.disabled”.",
    "“.git/hooks/post-checkout” could run code by itself, so it is saved as “post-checkout.disabled”.",
    "“what?.txt” is saved as “what_.txt”.",
    "“outside” is left out.",
  ]);
  bob.env.PATH = process.env.PATH;
  bob.wrap = ["sh", "-c", 'umask 027 && exec "$@"', "sh"];
  const saved = await bob.does("file", "get", task, fileId);
  assert.deepEqual(saved.remarks, remarks);
  assert.match(bob.log, /could run code[^]*--enable/);

  const at = (path) => join(saved.path, path);
  for (const [path, content] of Object.entries(kept))
    assert.equal(readFileSync(at(path), "utf8"), content);
  const mode = (path) => (lstatSync(at(path)).mode & 0o7777).toString(8);
  assert.deepEqual(["bin/build.sh", ".gitignore", "bin"].map(mode), ["750", "640", "750"]);
  for (const path of ["bin/build.sh", "docs", ""])
    assert.equal(Math.round(lstatSync(at(path)).mtimeMs / 10), THEN / 10);
  assert.deepEqual(
    ["docs/build", "bin/absolute"].map((it) => readlinkSync(at(it))),
    ["../bin/build.sh", "../docs/Wrocław.md"],
  );
  assert.deepEqual(
    [...Object.keys(risky), "outside"].filter((it) => existsSync(at(it))),
    [],
  );

  const enabled = await bob.does("file", "get", task, fileId, "--enable");
  assert.deepEqual([enabled.path, enabled.remarks], [saved.path, remarks.slice(2)]);
  for (const [path, content] of Object.entries(risky))
    assert.equal(readFileSync(at(path), "utf8"), content);

  for (const person of [alice, bob]) {
    assert.equal((await person.does("search", "wroclaw"))[0].excerpt[1], "Wrocław");
  }
  await bob.does("delete", task, fileId);
  assert.deepEqual(await bob.does("search", "wroclaw"), []);

  const alone = await alice.does("file", "send", task, join(folder, "bin/build.sh"));
  const script = lstatSync((await bob.does("file", "get", task, alone.fileId)).path);
  assert.deepEqual([script.mode & 0o7777, Math.round(script.mtimeMs / 10)], [0o750, THEN / 10]);
  const hidden = await alice.does("file", "send", task, join(folder, ".gitignore"));
  assert.deepEqual(hidden.remarks, ["“.gitignore” is saved as “_.gitignore”."]);
});

story(
  "no link leads out or is written through, and an older contact gets the plain list",
  async (scope) => {
    const hub = await startHub(scope);
    const ada = await new Person(scope, "Ada").join(hub);
    const peer = await ada.meet(hub, "Pia");
    const task = await peer.createTask("Files");
    const link = (path, link) => [path, null, { link }];
    const listing = [
      link("up", ".."),
      ["up/escape.txt", 1],
      link("root", ada.folder),
      ["root/escape.txt", 1],
      link("here", "."),
      link("chain", "here/.."),
      ["here/inside.txt", 1],
    ];
    const id = await sendParts(peer, task, "Links", Buffer.from("123"), { listing });
    const { path } = await ada.does("file", "get", task, id, "--out", "out");
    assert.deepEqual(
      ["out/escape.txt", "escape.txt"].filter((it) => existsSync(join(ada.folder, it))),
      [],
    );
    assert.deepEqual(
      ["up", "root", "here"].map((it) => lstatSync(join(path, it)).isSymbolicLink()),
      [false, false, true],
    );
    assert.deepEqual(
      ["chain", "inside.txt", "here (2)/inside.txt"].map((it) => existsSync(join(path, it))),
      [false, false, true],
    );

    await showCard(peer);
    const folder = plant(join(ada.folder, "Notes"), { "a.txt": "A" });
    const before = survey(folder);
    symlinkSync("a.txt", join(folder, "b.txt"));
    const { remarks } = await ada.does("file", "send", task, folder);
    assert.match(remarks.join(" "), /is older.*“b.txt” is left out/);
    const { key, folder: sent } = (await peer.received(task))[0].body.content;
    const blob = await peer.ok(`GET /files/${sent.listing.id}`);
    const plain = decrypt(partKey(Buffer.from(key, "base64"), sent.listing.id), blob);
    assert.deepEqual(
      JSON.parse(plain),
      Object.keys(before).map((name) => [name, 1]),
    );
  },
);

story("a link follows a name that has changed, and an edited copy is enabled", async (scope) => {
  const { alice, bob, task } = await aliceAndBob(scope);
  const files = { README: "Upper", readme: "Lower", "what?/n": "Asked", ".cargo/config.toml": "" };
  const folder = plant(join(alice.folder, "Project"), { ...files, "a\u202eb": "" });
  symlinkSync("readme", join(folder, "lower"));
  symlinkSync("../what?/n", join(folder, ".cargo/asked"));
  const { fileId, remarks } = await alice.does("file", "send", task, folder);
  assert.ok(remarks.includes("“a<U+202E>b” is saved as “ab”."), `${remarks}`);
  const { path } = await bob.does("file", "get", task, fileId);
  const read = (name) => readFileSync(join(path, name), "utf8");
  assert.deepEqual(["lower", ".cargo/asked"].map(read), ["Lower", "Asked"]);

  assert.ok(!existsSync(join(path, ".cargo/config.toml")));
  plant(path, { README: "Edited" });
  assert.equal((await bob.does("file", "get", task, fileId, "--enable")).path, path);
  assert.ok(existsSync(join(path, ".cargo/config.toml")));
});
