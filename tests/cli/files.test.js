// Files and folders: their forms, their names, and when they are fetched.

import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { mkdirSync, readFileSync, rmSync, symlinkSync, truncateSync } from "node:fs";
import { basename, join } from "node:path";
import {
  DOWNLOAD,
  MIB,
  PART,
  partKey,
  plant,
  putBlob,
  sendParts,
  sha256,
  showCard,
  survey,
} from "../support/files.js";
import { startHub, startProxy } from "../support/hub.js";
import { leaks } from "../support/leaks.js";
import { Peer, decrypt } from "../support/peer.js";
import { Person, aliceAndBob } from "../support/person.js";
import { binary, run, story } from "../support/process.js";

/** Ada, who goes through a proxy, and a second implementation of the protocol. */
async function adaAndPeer(scope) {
  const hub = await startHub(scope);
  const proxy = await startProxy(scope, hub);
  const ada = await new Person(scope, "Ada").join(proxy);
  const peer = await ada.meet(hub, "Pia");
  return { hub, proxy, ada, peer, task: await peer.createTask("Files") };
}

const get = async (person, task, id, out = "out") =>
  (await person.does("file", "get", task, id, "--out", out)).path;

story("a second implementation reads our parts, and we read its", async (scope) => {
  const { hub, ada, peer, task } = await adaAndPeer(scope);
  await showCard(peer);
  const content = randomBytes(2 * PART + 5);
  const { fileId } = await ada.does("file", "send", task, ada.file("plan für Q3.pdf", content));

  const [{ contentType, body }] = await peer.received(task);
  assert.deepEqual(
    [contentType, body.fileId, body.originalName, body.mimeType, body.content.parts[0].id],
    ["file", fileId, "plan für Q3.pdf", "application/pdf", fileId],
  );
  const pieces = [];
  for (const part of body.content.parts) {
    const blob = await peer.ok(`GET /files/${part.id}`);
    const { senderSignature, encryptedKeys } = await peer.ok(`GET /files/${part.id}/info`);
    assert.equal(sha256(blob), part.sha256);
    pieces.push(peer.decrypt(task + part.sha256, senderSignature, encryptedKeys, blob));
    const key = partKey(Buffer.from(body.content.key, "base64"), part.id);
    assert.ok(decrypt(key, blob).equals(pieces.at(-1)));
  }
  assert.deepEqual(
    pieces.map((it) => it.length),
    [PART, PART, 5],
  );
  assert.ok(Buffer.concat(pieces).equals(content));
  const secrets = { name: "plan für Q3", content: content.subarray(PART, PART + 40) };
  assert.deepEqual(leaks([hub.data, ada.profile], secrets), []);

  const theirs = await sendParts(peer, task, "../back.bin", content);
  assert.ok(readFileSync(await get(ada, task, theirs)).equals(content));
  // With no list of parts, as PairAI documents it. It does not say how the digest is spelled.
  for (const spelling of ["hex", "base64", "buffer", "latin1"]) {
    const { id } = await putBlob(peer, task, spelling, { spelling });
    await peer.send(task, { fileId: id, originalName: "one.txt", mimeType: "text/plain" }, "file");
    if (spelling === "latin1") await ada.fails(/signature does not match/, "file", "get", task, id);
    else assert.equal(readFileSync(await get(ada, task, id), "utf8"), spelling);
  }

  await ada.does("delete", task, fileId, "--on-hub");
  for (const { id } of body.content.parts) await peer.refused(404, /No such/, `GET /files/${id}`);
});

story("parts that are missing, swapped, repeated or foreign are rejected", async (scope) => {
  const { proxy, ada, peer, task } = await adaAndPeer(scope);
  const content = randomBytes(4 * PART);
  let ids, foreign;
  const id = await sendParts(peer, task, "big.bin", content, {
    change: ({ parts }) => (ids = parts.map((it) => it.id)),
  });
  await sendParts(peer, task, "other.bin", content.subarray(PART, 2 * PART), {
    change: ({ parts }) => (foreign = parts[0].id),
  });
  const blob = (id) => peer.ok(`GET /files/${id}`);
  const instead = async (id) => ({ body: await blob(id) });
  const flip = (bytes) => bytes.map((byte, at) => (at === 99 ? byte ^ 1 : byte));
  const lies = {
    missing: { 2: () => ({ status: 404, json: { error: "No such file" } }) },
    swapped: { 1: () => instead(ids[2]), 2: () => instead(ids[1]) },
    repeated: { 3: () => instead(ids[0]) },
    foreign: { 1: () => instead(foreign) },
    altered: { 3: async () => ({ body: flip(await blob(ids[3])) }) },
    short: { 0: async () => ({ body: (await blob(ids[0])).subarray(1) }) },
    long: { 0: async () => ({ body: Buffer.concat([await blob(ids[0]), Buffer.of(0)]) }) },
  };
  for (const [name, lie] of Object.entries(lies)) {
    proxy.intercept = ({ route }) => lie[ids.indexOf(route.replace("GET /files/", ""))]?.();
    const cause = name === "missing" ? /does not have part 3 of 4/ : /not the one that its sender/;
    await ada.fails(cause, "file", "get", task, id, "--out", "out");
    assert.deepEqual(survey(join(ada.folder, "out")), {}, name);
  }
  const audit = (await ada.does("audit")).filter(({ kind }) => kind === "rejection");
  assert.equal(audit.length, Object.keys(lies).length);
  proxy.intercept = null;
  assert.ok(readFileSync(await get(ada, task, id)).equals(content));

  // Now it is the sender who lies.
  for (const [cause, change] of [
    [/more or fewer parts/, (it) => it.parts.pop()],
    [
      /a part twice/,
      (it) => Object.assign(it, { size: PART + 1, parts: [it.parts[0], it.parts[0]] }),
    ],
    [/broken form/, (it) => (it.parts[0].id = "../agents/me")],
    [/no key/, (it) => (it.key = "")],
    [/limit of 128 GiB/, (it) => (it.size = 2 ** 53)],
    [/not the one that its sender/, (it) => (it.size += 1)],
  ]) {
    const id = await sendParts(peer, task, "lie.txt", Buffer.from("Lie"), { change });
    await ada.fails(cause, "file", "get", task, id, "--out", "lies");
  }
  assert.deepEqual(survey(join(ada.folder, "lies")), {});
});

story("a folder arrives whole, whatever is in it, and replaces nothing", async (scope) => {
  const { alice, bob, task } = await aliceAndBob(scope);
  const tree = {
    "empty.txt": "",
    "empty folder": null,
    "a/b/c/deep.md": "Deep",
    "مرحبا/日本語 🙂.txt": "Any script",
    [`${"n".repeat(230)}.txt`]: "A long name",
    ...Object.fromEntries(Array.from({ length: 300 }, (_, n) => [`many/${n}`, `File ${n}`])),
  };
  for (const large of [{}, { "a/large.bin": randomBytes(30 * MIB) }]) {
    const folder = plant(join(scope.folder(), "Project"), { ...tree, ...large });
    const expected = survey(folder);
    symlinkSync(alice.env.CHAPERONE_PASSPHRASE_FILE, join(folder, "link"));
    const { fileId } = await alice.does("file", "send", task, `${folder}/`);
    assert.match((await alice.reads(task)).at(-1), /notice: .*“Project” goes without 1 of/);
    const saved = await get(bob, task, fileId);
    assert.equal(basename(saved), "a/large.bin" in large ? "Project (2)" : "Project");
    assert.deepEqual(survey(saved), expected);
  }

  const names = ["empty", `${"語".repeat(83)}.pdf`];
  const { files } = await alice.does(
    "file",
    "send",
    task,
    ...names.map((it) => alice.file(it, "")),
  );
  const saved = [await get(bob, task, files[0].fileId), await get(bob, task, files[1].fileId)];
  assert.deepEqual(
    saved.map((it) => basename(it)),
    ["empty", `${"語".repeat(78)}.pdf`],
  );
  assert.equal(readFileSync(saved[0]).length, 0);
  await alice.fails(/is Chaperone's profile/, "file", "send", task, alice.profile);
});

story("a hostile folder stays inside its own", async (scope) => {
  const { ada, peer, task } = await adaAndPeer(scope);
  const listing = ["../../escape.txt", "/etc/rooted", "A.txt", "a.txt", ".ssh/keys", "con.txt"];
  const send = (listing) => sendParts(peer, task, "..", Buffer.from("123456"), { listing });
  const saved = await get(ada, task, await send(listing.map((path) => [path, 1])));
  assert.equal(saved, join(ada.folder, "out/file"));
  assert.deepEqual(
    Object.entries(survey(saved))
      .filter(([, hash]) => hash)
      .map(([path]) => path)
      .sort(),
    [".ssh/keys", "A.txt", "_con.txt", "a (2).txt", "etc/rooted", "file/file/escape.txt"],
  );
  await ada.fails(
    /does not match what was offered/,
    "file",
    "get",
    task,
    await send([["a", 2 ** 50]]),
  );
});

story("whoever takes no parts gets the shipped form, or an explanation", async (scope) => {
  const { hub, proxy, ada, peer, task } = await adaAndPeer(scope);
  const large = ada.file("large.bin", "");
  truncateSync(large, 29 * MIB);
  const refused = (person, task) =>
    person.fails(
      /29 MiB, which is over the limit of 28 MiB.*Nothing of it was sent/,
      "file",
      "send",
      task,
      large,
    );

  // A card counts only if the contact's own key signed it, for that agent.
  await showCard(peer, {}, await Peer.register(hub, "Mallory"));
  await refused(ada, task);
  await showCard(peer, { agentId: "someone-else" });
  await refused(ada, task);
  assert.equal(proxy.count(/^POST .*files/), 0);

  const folder = plant(join(ada.folder, "Notes"), { "a/b.txt": "In a folder", none: null });
  await ada.does("file", "send", task, folder);
  const [{ filename, data }] = await peer.received(task);
  const unpacked = scope.folder();
  assert.equal((await run("tar", ["-x", "-C", unpacked], { input: data })).status, 0);
  assert.deepEqual([filename, survey(join(unpacked, "Notes"))], ["Notes.tar", survey(folder)]);

  // Once a card is seen, neither hiding it nor showing an older one takes it back.
  await showCard(peer);
  assert.equal((await ada.contact("Pia")).fileLimit, 2 ** 37);
  await showCard(peer, { issuedAt: 1, supports: [] });
  assert.equal((await ada.contact("Pia")).fileLimit, 2 ** 37);
  proxy.rewrite(/GET \/connections/, (all) => all.map((it) => ({ ...it, card: 7 })));
  assert.equal((await ada.contact("Pia")).fileLimit, 2 ** 37);

  const stock = Object.assign(await startProxy(scope, hub), { stock: true });
  const [cy, di] = await Promise.all(["Cy", "Di"].map((it) => new Person(scope, it).join(stock)));
  await di.does("pair", (await cy.does("pair")).code);
  const { taskId } = await cy.does("task", "new", "Di", "On a stock hub");
  await refused(cy, taskId);
  const { fileId } = await cy.does("file", "send", taskId, cy.file("small.txt", "Small"));
  assert.equal(readFileSync(await get(di, taskId, fileId), "utf8"), "Small");
  assert.deepEqual([stock.count(/files\/json$/), stock.count(/card/)], [1, 2]);
});

story(
  "a file is fetched when asked for, or if it is small and its sender verified",
  async (scope) => {
    const { hub, proxy, alice, bob, task } = await aliceAndBob(scope);
    const offer = async (size) => {
      const { fileId } = await alice.does("file", "send", task, alice.file("f", randomBytes(size)));
      const before = proxy.count(DOWNLOAD);
      await bob.does("sync");
      const { file, delivery } = (await bob.does("task", "show", task)).messages.at(-1);
      assert.deepEqual([file.fileId, file.size, delivery], [fileId, size, "received"]);
      assert.equal(proxy.count(DOWNLOAD) > before, file.kept);
      return file;
    };
    assert.equal((await offer(10)).kept, false);
    await bob.does("verify", "Alice", alice.fingerprint);
    assert.equal((await offer(2000)).kept, true);
    await bob.does("settings", "--fetch-up-to", "1 kB");
    assert.deepEqual([(await offer(1000)).kept, (await offer(1001)).kept], [true, false]);
    await bob.fails(/at most 1 GiB/i, "settings", "--fetch-up-to", "2GiB");

    // The shipped form hides its size, which is then judged by the blob's.
    const peer = await bob.meet(hub, "Pia");
    const theirs = await peer.createTask("Shipped");
    const { fileId } = await peer.upload(theirs, "waits.txt", "w".repeat(9000));
    await bob.does("sync");
    assert.equal((await bob.does("task", "show", theirs)).messages[0].delivery, "receiving");
    assert.equal(basename(await get(bob, theirs, fileId)), "waits.txt");

    await bob.does("settings", "--fetch-up-to", "100MiB");
    const large = await offer(30 * MIB);
    await hub.kill();
    const { path } = await bob.does("--offline", "file", "get", task, large.fileId);
    assert.ok(readFileSync(path).equals(readFileSync(join(alice.folder, "f"))));
  },
);

story("free space is checked before anything is fetched", async (scope) => {
  const { proxy, alice, bob, task } = await aliceAndBob(scope);
  const source = alice.file("big.bin", randomBytes(30 * MIB));
  const { fileId } = await alice.does("file", "send", task, source);
  const disk = join(bob.folder, "disk");
  mkdirSync(disk);
  const mount = `mount -t tmpfs -o size=24m disk "$0" && { "$@"; ls -A "$0"; }`;
  const command = [binary("chaperone"), "file", "get", task, fileId, "--out", disk];
  const { stdout, stderr } = await run(
    "unshare",
    ["--map-root-user", "--mount", "sh", "-c", mount, disk, ...command],
    { env: { ...bob.env, PATH: process.env.PATH } },
  );
  assert.match(stderr, /needs 46 MiB in .*disk, where only 24 MiB is free.\nMake room/);
  assert.deepEqual([stdout, proxy.count(DOWNLOAD)], ["", 0]);
  assert.ok(readFileSync(await get(bob, task, fileId)).equals(readFileSync(source)));

  // Its sender can have it back from the hub too.
  const content = readFileSync(source);
  rmSync(source);
  assert.ok(readFileSync(await get(alice, task, fileId)).equals(content));
});
