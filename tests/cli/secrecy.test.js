// Forward secrecy: with a second implementation, and against a thief.

import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { UPLOAD, showCard, uploaded } from "../support/files.js";
import { startHub } from "../support/hub.js";
import { Peer, altered } from "../support/peer.js";
import { Person, gathering } from "../support/person.js";
import { story, until } from "../support/process.js";
import { RatchetPeer } from "../support/ratchet.js";
import { Thief } from "../support/thief.js";

async function adaAndPeer(scope) {
  const hub = await startHub(scope);
  const ada = await new Person(scope, "Ada").join(hub);
  await ada.does("vault", "file");
  return { ada, peer: await ada.meet(hub, "Pia") };
}

const texts = async (person, task) =>
  (await person.reads(task)).filter((it) => /^(text|file)/.test(it)).map((it) => it.slice(6));

const secrecy = async (person, task) => (await person.does("task", "show", task)).secrecy;

for (const starter of ["we start", "it starts"]) {
  story(`the DoubleRatchet package talks with us, when ${starter}`, async (scope) => {
    const { ada, peer } = await adaAndPeer(scope);
    let task = await peer.createTask("From before");
    await ada.does("sync");
    const other = await RatchetPeer.of(peer, ada);
    if (starter === "we start") {
      task = (await ada.does("task", "new", "Pia", "Secret title")).taskId;
      const { description, descriptionKeys, senderSignature } = await peer.ok(`GET /tasks/${task}`);
      const outer = peer.open(task, description, descriptionKeys, senderSignature);
      const json = await other.open(task, outer);
      assert.deepEqual(
        [outer.title, JSON.parse(json).title, json.length],
        ["Encrypted task", "Secret title", 512],
      );
    }
    const expected = [];
    for (let round = 0; round < 4; round++) {
      const late = await other.write(task, `Late ${round}`);
      await other.send(task, `Früh ${round}`);
      for (const text of ["A", "B"]) await ada.does("send", task, `${text} ${round}`);
      assert.deepEqual(await other.readBackwards(task), [`B ${round}`, `A ${round}`]);
      await peer.ok(`POST /tasks/${task}/messages`, late);
      expected.push(...["Früh", "A", "B", "Late"].map((text) => `text: ${text} ${round}`));
    }
    assert.deepEqual(await ada.reads(task), expected);
    assert.equal(await secrecy(ada, task), starter === "we start" ? "forward" : "partial");
  });
}

story("once a contact has used the ratchet, nothing less is taken or sent", async (scope) => {
  const { ada, peer } = await adaAndPeer(scope);
  const [first, second] = [await peer.createTask("First"), await peer.createTask("Second")];
  await peer.send(second, "Sent before");
  const other = await RatchetPeer.of(peer, ada);
  await other.send(first, "Ratcheted");
  await peer.send(first, "secret: straight after");
  await peer.send(second, "Also read in that round");
  const refusal = /^rejected: .*lacks the forward secrecy/;
  assert.match((await ada.reads(first))[1], refusal);
  assert.deepEqual(await texts(ada, second), ["Sent before", "Also read in that round"]);

  await showCard(peer);
  await peer.send(second, "secret: later");
  await peer.upload(second, "secret.txt", "secret");
  const third = await peer.createTask("secret title");
  const [, , ...refused] = await ada.reads(second);
  assert.deepEqual(
    refused.map((it) => refusal.test(it)),
    [true, true],
  );
  assert.match((await ada.does("task", "show", third)).problem, /lacks the forward secrecy/);
  assert.deepEqual(await ada.does("search", "secret"), []);

  // A sound envelope around a damaged ratchet message costs no key.
  const request = await other.write(first, "Mended");
  const thief = new Thief(ada);
  const outer = JSON.parse(
    thief.unwrap(request.encryptedKeys, Buffer.from(request.content, "base64")),
  );
  outer.chaperone.ratchet.body = altered(outer.chaperone.ratchet.body);
  await peer.ok(`POST /tasks/${first}/messages`, peer.message(first, "", "text", outer.chaperone));
  assert.match((await ada.reads(first)).at(-1), /^notice: .*could not be opened/);
  await peer.ok(`POST /tasks/${first}/messages`, request);
  assert.deepEqual((await ada.reads(first)).slice(2), ["text: Mended"]);

  await ada.does("send", first, "Still ratcheted");
  assert.equal(
    JSON.parse(await other.open(first, (await peer.received(first)).at(-1))).body,
    "Still ratcheted",
  );

  await ada.does("reset-secrecy", "Pia");
  await ada.does("send", second, "For PairAI's client");
  assert.equal((await peer.heard(second)).at(-1), "For PairAI's client");
  await ada.does("sync");
  assert.equal((await texts(ada, second)).includes("secret: later"), true);
  assert.equal(await secrecy(ada, first), "standard");
});

story("a thief opens nothing from before, and nothing after the next exchange", async (scope) => {
  const { hub, proxy, people } = await gathering(scope, ["Bob", "Alice"]);
  const [bob, alice] = people;
  const pia = await Peer.register(proxy, "Pia");
  await pia.pair((await bob.does("pair")).code);
  await pia.createTask("Without a ratchet");
  const { taskId: task } = await alice.does("task", "new", "Bob", "Opening title");
  await alice.does("send", task, "Opening message");
  assert.ok(new Thief(bob).reads(proxy.requests).includes("Opening message"), "it is not read yet");

  const daemon = await bob.daemon();
  const say = async (from, to, text) => {
    await from.does("send", task, text);
    await until(text, async () => (await texts(to, task)).includes(text));
  };
  const content = randomBytes(1000);
  const { fileId } = await alice.does("file", "send", task, alice.file("early.bin", content));
  await say(alice, bob, "Last of the opening chain");
  assert.ok(readFileSync((await bob.does("file", "get", task, fileId)).path).equals(content));
  const steal = async () => {
    await bob.does("sync");
    const journal = join(bob.profile, "history.db-wal");
    await until("an empty journal", () => statSync(journal).size === 0);
    return [new Thief(bob), new Thief(alice)];
  };
  let thieves = await steal();
  assert.deepEqual(
    thieves.map((it) => it.reads(proxy.requests)),
    [["Without a ratchet"], []],
  );

  await say(bob, alice, "First answer");
  await say(alice, bob, "Second question");
  await bob.does("file", "send", task, bob.file("answer.txt", "An answer"));
  await say(bob, alice, "Second answer");
  thieves = await steal();
  assert.deepEqual(
    thieves.map((it) => it.reads(proxy.requests)),
    [["Without a ratchet"], []],
  );
  for (const { id } of proxy.requests.filter((it) => UPLOAD.test(it.route)).map(uploaded)) {
    const asBob = new Peer(hub, proxy.requests.findLast((it) => UPLOAD.test(it.route)).apiKey);
    const [blob, info] = [
      await asBob.ok(`GET /files/${id}`),
      await asBob.ok(`GET /files/${id}/info`),
    ];
    for (const thief of thieves)
      assert.throws(() => thief.unwrap(info.encryptedKeys, blob), /unable to authenticate/);
  }

  await say(bob, alice, "Just after the theft");
  await say(alice, bob, "Its answer");
  await say(bob, alice, "After the exchange");
  await say(alice, bob, "And from then on");
  await alice.does("task", "new", "Bob", "A later title");
  await alice.does("file", "send", task, alice.file("later.txt", "Later"));
  assert.deepEqual(thieves[0].reads(proxy.requests), [
    "Without a ratchet",
    "Just after the theft",
    "Its answer",
  ]);
  await daemon.stop();
});

story("through a stock hub, a thief opens only what came before the first reply", async (scope) => {
  const { proxy, people } = await gathering(scope, ["Alice", "Bob"], { stock: true });
  const [alice, bob] = people;
  const { taskId: first } = await alice.does("task", "new", "Bob", "The one that has none");
  await bob.does("send", first, "Ratcheted already");
  const { taskId: task } = await alice.does("task", "new", "Bob", "Second");
  await alice.does("file", "send", task, alice.file("small.bin", randomBytes(1000)));
  await alice.does("send", task, "After the file");
  await bob.does("sync");
  assert.deepEqual(await bob.reads(task), ["file: small.bin", "text: After the file"]);
  assert.deepEqual(new Thief(bob).reads(proxy.requests), ["The one that has none"]);
});

story("two who chose one one-time key are both read, and then it is gone", async (scope) => {
  const { hub, people } = await gathering(scope, ["Ada"]);
  const [ada] = people;
  const writers = [];
  for (const name of ["First", "Second", "Too late"]) {
    const peer = await ada.meet(hub, name);
    const task = await peer.createTask(name);
    writers.push({ task, peer, other: await RatchetPeer.of(peer, ada) });
  }
  const [first, second, late] = writers;
  for (const { task, other } of [first, second]) await other.send(task, "Hello");
  for (const { task } of [first, second]) assert.deepEqual(await ada.reads(task), ["text: Hello"]);

  await late.other.send(late.task, "Hello");
  assert.match((await ada.reads(late.task)).join(), /^notice: .*could not be opened/);
  const [{ chaperone }] = await late.peer.received(late.task);
  assert.deepEqual(chaperone.again.broken, [late.other.session]);
  const { oneTime } = JSON.parse(chaperone.card.content).ratchet;
  assert.deepEqual([oneTime.length, oneTime.includes(late.other.hello.oneTime)], [16, false]);
});
