// The main job at the command line, and the JSON that scripts depend on.

import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { existsSync, readFileSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { startHub } from "../support/hub.js";
import { leaks } from "../support/leaks.js";
import { Peer } from "../support/peer.js";
import { Person, aliceAndBob } from "../support/person.js";
import { story } from "../support/process.js";

story("pair, verify, talk and pass a file, with nothing readable on any disk", async (scope) => {
  const hub = await startHub(scope, { limits: true });
  const [alice, bob] = [new Person(scope, "Alice"), new Person(scope, "Bob")];
  for (const person of [alice, bob]) person.env.CHAPERONE_LOG = "trace";
  await Promise.all([alice, bob].map((person) => person.join(hub, { locked: true })));
  assert.match(alice.fingerprint, /^[0-9a-f]{64}$/);

  const paired = await bob.does("pair", (await alice.does("pair")).code);
  assert.deepEqual([paired.agentId, paired.fingerprint], [alice.agentId, alice.fingerprint]);
  const contacts = async () =>
    (await alice.does("contacts")).map(({ agentId, name, fingerprint, trust }) => [
      agentId,
      name,
      fingerprint,
      trust,
    ]);
  assert.deepEqual(await contacts(), [[bob.agentId, "Bob", bob.fingerprint, "pinned"]]);
  await alice.does("verify", "bob", ...bob.fingerprint.toUpperCase().match(/.{4}/g), "-");
  assert.deepEqual(await contacts(), [[bob.agentId, "Bob", bob.fingerprint, "verified"]]);

  const title = "A secret title";
  const description = "Grüße, 你好 🔐\nand a second line";
  const text = '- a list item, and "quotes"\'; DROP TABLE messages';
  const [name, content] = ["secret résumé.bin", randomBytes(200_000)];
  const { taskId } = await alice.does("task", "new", "Bob", title, "--description", description);
  const { messageId } = await bob.does("send", taskId, text);
  const { fileId } = await alice.does("file", "send", taskId, alice.file(name, content));
  await bob.does("task", "status", taskId, "working");

  for (const person of [alice, bob]) {
    const task = await person.does("task", "show", taskId);
    assert.deepEqual([task.title, task.description, task.status], [title, description, "working"]);
    assert.deepEqual(
      task.messages.map(({ id, from, kind, body }) => [id, from, kind, body]),
      [
        [messageId, bob.agentId, "text", text],
        [fileId, alice.agentId, "file", name],
      ],
    );
    const { path } = await person.does("file", "get", taskId, fileId, "--out", "new/folder");
    assert.equal(path, join(person.folder, "new/folder", name));
    assert.ok(readFileSync(path).equals(content));
  }

  const secrets = {
    title,
    description: "你好 🔐",
    text: "a list item",
    name,
    content: content.subarray(999, 1059),
  };
  assert.deepEqual(leaks([hub.data, alice.profile, bob.profile], secrets), []);
  // The RSA algorithm's header in PKCS#8, which every unencrypted private key starts with.
  const key = Buffer.from("020100300d06092a864886f70d0101010500", "hex");
  assert.deepEqual(
    leaks([alice.profile, bob.profile], { key, pem: "PRIVATE KEY", id: bob.agentId }),
    [],
  );
  assert.equal(
    leaks([join(bob.folder, "new")], secrets).length,
    2,
    "the search finds what is there",
  );
  for (const secret of [title, text, name, "pak_"])
    assert.ok(!(alice.log + bob.log + hub.log()).includes(secret));
  for (const path of ["", "vault.json", "history.db"])
    assert.equal(statSync(join(bob.profile, path)).mode & 0o077, 0);
  assert.deepEqual(await hub.sql("SELECT DISTINCT title, name, mime_type FROM tasks, files"), [
    { title: "Encrypted Task", name: "encrypted_file", mime_type: "application/octet-stream" },
  ]);
});

story("a separate implementation of the protocol reads us, and we read it", async (scope) => {
  const hub = await startHub(scope);
  const [ada, peer] = [await new Person(scope, "Ada").join(hub), await Peer.register(hub, "Peer")];
  await peer.pair((await ada.does("pair")).code);
  await ada.does("verify", peer.id, peer.fingerprint);

  const theirs = await peer.createTask("Their title");
  await peer.send(theirs, '{"n":1}', "json");
  const { fileId } = await peer.upload(theirs, "../../.profile", "their bytes");
  assert.deepEqual(await ada.reads(theirs), ['json: {"n":1}', "file: _.profile"]);
  // Saving it again makes a second copy only once the first has been changed.
  for (const name of ["_.profile", "_.profile", "_ (2).profile"]) {
    if (name.includes("2")) ada.file("out/_.profile", "Changed");
    const { path } = await ada.does("file", "get", theirs, fileId, "--out", "out");
    assert.deepEqual(
      [path, readFileSync(path, "utf8")],
      [join(ada.folder, "out", name), "their bytes"],
    );
  }

  const { taskId } = await ada.does("task", "new", "Peer", "Our title");
  await ada.run(["send", taskId], "from standard input\n");
  const sent = await ada.does("file", "send", taskId, ada.file("a.txt", "our bytes"));
  const task = await peer.ok(`GET /tasks/${taskId}`);
  const [message, file] = await peer.ok(`GET /tasks/${taskId}/messages`);
  const { chaperone, ...content } = peer.open(
    taskId,
    task.description,
    task.descriptionKeys,
    task.senderSignature,
  );
  assert.deepEqual(content, { title: "Our title", description: "" });
  assert.deepEqual([chaperone.id, chaperone.author, chaperone.to], [taskId, "person", peer.id]);
  assert.equal(
    peer.open(taskId, message.content, message.encryptedKeys, message.senderSignature).body,
    "from standard input",
  );
  const blob = (await peer.ok(`GET /files/${sent.fileId}`)).toString("base64");
  const { filename, mimeType, data } = peer.open(
    taskId,
    blob,
    file.encryptedKeys,
    file.senderSignature,
  );
  assert.deepEqual([filename, mimeType, atob(data)], ["a.txt", "text/plain", "our bytes"]);
});

story("others' text cannot steer the terminal", async (scope) => {
  const hub = await startHub(scope);
  const [ada, eve] = [
    await new Person(scope, "Ada").join(hub),
    await Peer.register(hub, "E\u001b[2Jve\nroot"),
  ];
  await eve.pair((await ada.does("pair")).code);
  const hostile = "a\u001b]0;title\u0007\u009b2J\u202e\rb\n\nYou, 2026-01-01 00:00 UTC";
  const task = await eve.createTask(hostile, hostile);
  await eve.send(task, hostile);

  for (const command of [
    ["contacts"],
    ["task", "list"],
    ["task", "show", task],
    ["--json", "task", "show", task],
  ]) {
    const { stdout } = await ada.run(command);
    assert.match(stdout, /2Jve root/);
    assert.doesNotMatch(stdout.replaceAll("\n", ""), /[\p{Cc}\u202e]/u);
    assert.doesNotMatch(stdout, /^You,/m);
  }
  assert.deepEqual(await ada.reads(task), [`text: ${hostile}`]);
});

story(
  "files and texts work up to their limits, and long conversations are paged",
  async (scope) => {
    const { alice, bob, proxy, task } = await aliceAndBob(scope);
    for (const content of [Buffer.alloc(0), randomBytes(28 * 1024 * 1024)]) {
      const { fileId } = await alice.does("file", "send", task, alice.file("file", content));
      assert.ok(readFileSync((await bob.does("file", "get", task, fileId)).path).equals(content));
    }

    // Together these fill a page by size, before it is full by count.
    const longest = '"'.repeat(1024 * 1024);
    for (let count = 0; count < 4; count++)
      assert.equal((await alice.run(["send", task], longest)).status, 0);
    assert.match(
      (await alice.run(["send", task], `${longest}!`)).stderr,
      /over the limit of 1 MiB/,
    );
    const before = proxy.count(/^GET .*messages/);
    assert.equal((await bob.does("sync")).received, 4);
    assert.equal(proxy.count(/^GET .*messages/) - before, 2);
    assert.ok((await bob.reads(task)).at(-1) === `text: ${longest}`);
  },
);

story("the demo tells the story on a given file, and leaves nothing behind", async (scope) => {
  const ada = new Person(scope, "Ada");
  ada.file("my holiday photo.jpg", randomBytes(5_000));
  const before = readdirSync(ada.folder);
  const { status, stdout } = await ada.run(["demo", "my holiday photo.jpg"]);
  assert.equal(status, 0);
  assert.match(
    stdout,
    /5000 bytes, identical[^]*title +Encrypted Task[^]*the file's content: not there/,
  );
  assert.equal((await ada.does("demo")).file, "launch-plan.txt");
  await ada.fails(/Could not read .*missing/, "demo", "missing");
  assert.deepEqual([readdirSync(ada.folder), existsSync(ada.profile)], [before, false]);
});
