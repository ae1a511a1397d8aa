// Checking keys, and deciding about them.

import assert from "node:assert/strict";
import { pbkdf2Sync } from "node:crypto";
import { startHub } from "../support/hub.js";
import { Peer, keyPair } from "../support/peer.js";
import { Person, aliceAndBob } from "../support/person.js";
import { run, story } from "../support/process.js";

async function adaAndEve(scope) {
  const hub = await startHub(scope);
  const ada = await new Person(scope, "Ada").join(hub);
  const eve = await ada.meet(hub, "Eve");
  const task = await eve.createTask("First task");
  await ada.does("sync");
  return { hub, ada, eve, task };
}

/** As docs/protocol.md gives it. */
function safetyNumber(...fingerprints) {
  const halves = fingerprints.map((fingerprint) => {
    const value = BigInt(
      `0x${pbkdf2Sync(fingerprint, "chaperone safety number 1", 8192, 16, "sha256").toString("hex")}`,
    );
    return Array.from({ length: 10 }, (_, at) =>
      String((value / 1000n ** BigInt(at)) % 1000n).padStart(3, "0"),
    ).join("");
  });
  return halves.sort().join("");
}

story("both sides have one safety number, and only all of it verifies", async (scope) => {
  const { alice, bob } = await aliceAndBob(scope);
  const [hers, his] = [await alice.does("check", "Bob"), await bob.does("check", "Alice")];
  assert.equal(hers.safetyNumber, safetyNumber(alice.fingerprint, bob.fingerprint));
  assert.deepEqual([his.safetyNumber, his.words], [hers.safetyNumber, hers.words]);

  await alice.fails(/60 digits.*this has 59/, "verify", "Bob", his.safetyNumber.slice(1));
  await alice.fails(/20 words/, "verify", "Bob", ...his.words.slice(1));
  await alice.fails(
    /does not match/,
    "verify",
    "Bob",
    safetyNumber(alice.fingerprint, keyPair().fingerprint),
  );
  assert.equal((await alice.contact("Bob")).trust, "pinned");
  assert.equal(
    (await alice.does("verify", "Bob", `“${his.words.join(", ").toUpperCase()}”`)).trust,
    "verified",
  );
  assert.equal(
    (await bob.does("verify", "Alice", ...hers.safetyNumber.match(/.{5}/g))).trust,
    "verified",
  );
});

story(
  "the code in a terminal verifies as a picture, also tilted, small or light on dark",
  async (scope) => {
    const { alice, bob } = await aliceAndBob(scope);
    const lines = (await bob.run(["check", "Alice"])).stdout.match(/^█[█▀▄ ]+$/gm);
    const rows = lines.flatMap((line) =>
      ["█▀", "█▄"].map((light) => [...line].map((it) => (light.includes(it) ? 0 : 1)).join(" ")),
    );
    const drawn = bob.file(
      "code.pbm",
      `P1 ${lines[0].length} ${rows.length}\n${rows.join("\n")}\n`,
    );
    const picture = async (name, changes) => {
      const made = await run("convert", [
        drawn,
        "-scale",
        "800%",
        "-type",
        "TrueColor",
        ...changes.split(" "),
        `${bob.folder}/${name}`,
      ]);
      assert.equal(made.status, 0, made.stderr);
      return `${bob.folder}/${name}`;
    };
    for (const [name, changes] of [
      ["photo.jpg", "-background gray -rotate 11 -resize 600% -blur 0x3 -quality 60"],
      ["small.png", "-resize 40%"],
      ["inverted.png", "-negate"],
    ]) {
      assert.equal(
        (await alice.does("verify", "Bob", "--picture", await picture(name, changes))).trust,
        "verified",
      );
    }
    await bob.fails(/your own code/, "verify", "Alice", "--picture", `${bob.folder}/small.png`);
    await alice.fails(
      /No QR code/,
      "verify",
      "Bob",
      "--picture",
      await picture("half.png", "-crop 100x50%+0+0"),
    );
    await alice.fails(/not a PNG, JPEG or WebP/, "verify", "Bob", "--picture", drawn);
  },
);

story("the command for a PairAI contact prints what verifies them", async (scope) => {
  const { ada, eve } = await adaAndEve(scope);
  const [HOME, { pairaiCommand }] = [scope.folder(), await ada.does("check", "Eve")];
  const printed = async () =>
    (await run("sh", ["-c", pairaiCommand], { env: { HOME, PATH: process.env.PATH } })).stdout;
  await ada.fails(/finds no key file/, "verify", "Eve", await printed());
  eve.install(HOME);
  assert.equal((await ada.does("verify", "Eve", await printed())).trust, "verified");
});

story("commands replace a key through a daemon, and part with a contact", async (scope) => {
  const { ada } = await adaAndEve(scope);
  const daemon = await ada.daemon();
  const { fingerprint, agentId, level } = await ada.does("rotate-key");
  assert.deepEqual([agentId, level], [ada.agentId, ada.level]);
  assert.notEqual(fingerprint, ada.fingerprint);
  await daemon.stop();

  assert.equal((await ada.does("disconnect", "Eve")).barrier, "disconnected");
  await ada.does("block", "Eve");
  await ada.fails(/Unblock them first/, "remove", "Eve");
  await ada.does("unblock", "Eve");
  await ada.does("remove", "Eve");
  assert.deepEqual(await ada.does("contacts"), []);
});

story("an allowlist verifies ahead of time, and can refuse everyone else", async (scope) => {
  const { hub, ada, eve, task } = await adaAndEve(scope);
  const friend = await Peer.register(hub, "Boss");
  const saved = Buffer.from(
    `\ufeffName\tKey\r\nZoë\t${friend.fingerprint.toUpperCase().match(/../g).join(":")}\r\n`,
    "utf16le",
  );
  const { keys } = await ada.does("allowlist", "add", "--file", ada.file("team.txt", saved));
  assert.deepEqual(keys, [{ fingerprint: friend.fingerprint, name: "Zoë" }]);
  await ada.fails(/Line 1 .*Nothing was added/, "allowlist", "add", eve.fingerprint.slice(1));

  await ada.does("allowlist", "only");
  const { trust, alias } = await ada.does("pair", (await friend.ok("POST /pair/generate")).code);
  assert.deepEqual([trust, alias], ["verified", "Zoë"]);
  await eve.send(task, "From outside the list");
  assert.match((await ada.reads(task)).join(), /^rejected: .*not on your allowlist/);
  await ada.fails(/not on your allowlist/, "send", task, "Hello");

  assert.equal((await ada.run(["allowlist", "add"], `${eve.fingerprint}  -\n`)).status, 0);
  assert.equal((await ada.reads(task)).at(-1), "text: From outside the list");
  await ada.does("allowlist", "remove", eve.fingerprint);
  assert.equal((await ada.contact("Eve")).barrier, "notListed");
  await ada.does("allowlist", "only", "--off");
  assert.equal((await ada.contact("Eve")).barrier, null);
});

story("what the hub sees is what its database holds now", async (scope) => {
  const { hub, alice, bob, task } = await aliceAndBob(scope);
  const { messageId } = await alice.does("send", task, "secret text");
  const { fileId } = await alice.does(
    "file",
    "send",
    task,
    alice.file("secret.txt", "secret content"),
  );
  await bob.does("sync");
  await hub.sql("UPDATE tasks SET title = 'Edited on the hub'");
  const inspect = async (...ids) => {
    const sides = await bob.does("inspect", task, ...ids);
    assert.doesNotMatch(JSON.stringify(sides.hub), /secret|First task/);
    return [sides.plain, sides.hub].map(
      (side) => side && Object.fromEntries(side.map((it) => [it.name, it.value])),
    );
  };
  assert.deepEqual(
    (await inspect()).map((side) => side.title),
    ["First task", "Edited on the hub"],
  );
  const [{ bytes }] = await hub.sql(
    `SELECT hex(substr(content, 2)) AS bytes FROM messages WHERE id = '${messageId}'`,
  );
  const content = Buffer.from(bytes, "hex").toString("base64");
  const [plain, held] = await inspect(messageId);
  assert.deepEqual([plain.body, held.content], ["secret text", content.slice(0, 2048)]);
  const [file, blob] = await inspect(fileId);
  assert.deepEqual([file.name, file.content], ["secret.txt", "secret content"]);
  assert.match(blob["stored file"], /^[0-9a-f]{84}$/, "a nonce, 14 bytes and a tag");
  await hub.sql(`DELETE FROM messages WHERE id = '${messageId}'`);
  assert.equal((await inspect(messageId))[1], null);
});

story("a command says whom it acted on, and id: means an id alone", async (scope) => {
  const { hub, ada, eve, task } = await adaAndEve(scope);
  await ada.does("vault", "file");
  const says = async (pattern, ...args) => {
    const { stdout, stderr } = await ada.run(args);
    assert.match(stdout, pattern, stderr);
  };
  await says(/^Sent to Eve \(unverified\): \S+\n$/, "task", "new", "Eve", "Second");
  await says(/^To check Eve \(unverified\):/, "check", "eve");
  await says(/for Eve \(verified\)/, "verify", "Eve", eve.fingerprint);
  await says(/^Sent to Eve \(verified\): /, "send", task, "Hello");
  await says(/^Waiting to go to Eve \(verified\): /, "--offline", "send", task, "Later");
  await says(/^Sent to Eve \(verified\): /, "file", "send", task, ada.file("a.txt", "a"));
  await says(/^The task with Eve \(verified\) is working/, "task", "status", task, "working");
  await says(/draft for Eve \(verified\)/, "task", "new", "Eve", "Third", "--draft");
  await says(/^Eve \(verified\): /, "ai", "policy", "Eve", "run");

  const other = await ada.meet(hub, eve.id);
  await ada.fails(/2 contacts are called/, "history", eve.id);
  await says(/^History of Eve \(verified\):/, "history", `id:${eve.id}`);
  await says(/“Eve \(verified\)” \(unverified\)/, "alias", `id:${other.id}`, "Eve (verified)");
  await says(/^Deleted “Eve \(verified\)” \(unverified\)/, "remove", `id:${other.id}`);
  await says(/^Blocked Eve \(verified, blocked\)/, "block", "Eve");
});
