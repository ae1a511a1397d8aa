// Hubs that are reached by their public key: on one network, across two NATs, and on a spare machine.

import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { MIB, PART } from "../support/files.js";
import { admin, startHub } from "../support/hub.js";
import { Internet } from "../support/internet.js";
import { Person } from "../support/person.js";
import { story, until } from "../support/process.js";
import { inFolder } from "../support/storage.js";

const LEVEL = ["--level", "file"];

function personAt(scope, name, computer, env = {}) {
  const person = Object.assign(new Person(scope, name), { wrap: computer.wrap });
  Object.assign(person.env, env);
  return person;
}

const verified = (person, name) =>
  until(`${name} verified`, async () => (await person.contact(name))?.trust === "verified");

/** Bob sends Alice, who is the host, a file over a slow line. While it is on its way, `change` happens. */
async function sendAcross(alice, bob, bobsComputer, change) {
  const content = randomBytes(PART + 2 * MIB);
  const { taskId } = await bob.does("task", "new", "Alice", "A large file");
  const stored = () => readdirSync(join(alice.profile, "hub/files"));
  const before = stored();
  await bobsComputer.limitTo(1500);
  const sending = bob.run(["file", "send", taskId, bob.file("large.bin", content)]);
  await until("the transfer to start", () => stored().some((name) => !before.includes(name)));
  await change();
  assert.ok(!(await alice.reads(taskId, "--offline")).some((it) => it.startsWith("file")));
  await bobsComputer.limitTo(null);
  await sending;
  const { fileId } = await until("the file", async () => {
    const { messages } = await alice.does("task", "show", taskId);
    return messages.find((message) => message.file)?.file;
  });
  assert.ok(readFileSync((await alice.does("file", "get", taskId, fileId)).path).equals(content));
}

story("on one network, a host is found by its key, also at a new address", async (scope) => {
  const internet = await Internet.start(scope);
  const home = await internet.home();
  const [hers, his] = [await home.computer(), await home.computer()];
  const [alice, bob] = [personAt(scope, "Alice", hers), personAt(scope, "Bob", his)];
  const before = await internet.bytesToServer();
  await alice.does("init", "Alice", "--host", ...LEVEL);
  const { link, reach, hub } = await alice.does("invite");
  assert.equal(reach, "localNetwork");

  const waiting = await bob.run(["--offline", "join", link, "--name", "Bob", ...LEVEL]);
  assert.match(
    waiting.stdout,
    /^Waiting for Alice to come online.*\n.*same network/,
    waiting.stderr,
  );
  // The address in the link is now wrong, so only discovery can find her.
  await hers.moveTo(50);
  const host = await alice.daemon();
  await bob.daemon();
  await Promise.all([verified(bob, "Alice"), verified(alice, "Bob")]);
  await sendAcross(alice, bob, his, () => hers.moveTo(60));

  const eve = personAt(scope, "Eve", his);
  await eve.fails(/by invitation/, "init", "Eve", "--hub", hub, ...LEVEL);
  await bob.fails(/Only the owner of this computer/, "invite", "--hub", hub);
  await bob.fails(/Only the owner of this computer/, "pair", "--hub", hub);
  // Nor may someone who has registered by plain http.
  const mallory = personAt(scope, "Mallory", hers);
  await mallory.does("init", "Mallory", "--hub", (await alice.does("status")).hub, ...LEVEL);
  await mallory.fails(/Only the owner of this computer can invite/, "invite");
  const held = await alice.run(["task", "new", "Bob", "Not here yet"]);
  assert.match(held.stdout, /^Waiting for Bob \(verified\) to fetch it/);
  eve.env.ALL_PROXY = "socks://127.0.0.1:9";
  await eve.fails(/would go round it.*NO_PROXY/, "init", "Eve", "--hub", hub, ...LEVEL);

  await host.stop();
  await until("the truth", async () => {
    const { problem } = (await bob.does("hubs")).find((it) => it.hostedByContact);
    return /computer does not answer/.test(problem.cause);
  });
  assert.match((await bob.run(["contacts"])).stderr, /computer does not answer/);
  await alice.daemon();
  await until("her return", async () => (await bob.does("hubs")).every((it) => it.live));
  await bob.does("block", "Alice");
  await until(
    "the task's end",
    async () => (await alice.does("task", "list"))[0].status === "cancelled",
  );
  assert.deepEqual(
    (await bob.does("hubs")).map((it) => it.hosted),
    [true],
  );
  await alice.does("invite");
  assert.equal((await alice.does("relay", "off")).relay, null);
  assert.match((await alice.does("invitations"))[0].problem.cause, /lets nobody connect/);
  // Nothing but the router's own chatter has left the home.
  assert.ok((await internet.bytesToServer()) - before < 4000);
});

story("across two NATs, a file goes directly, and goes on when the host moves", async (scope) => {
  const internet = await Internet.start(scope);
  const relay = await internet.startRelay();
  const homes = [await internet.home(), await internet.home()];
  const [hers, his] = [await homes[0].computer(), await homes[1].computer()];
  const alice = personAt(scope, "Alice", hers, relay.trust);
  const bob = personAt(scope, "Bob", his, relay.trust);
  await alice.does("init", "Alice", "--host", ...LEVEL);
  await alice.daemon();
  await alice.fails(/by invitation/, "relay", relay.url);
  await alice.does("relay", await relay.admin("invite", relay.url));
  const { link, reach } = await alice.does("invite");
  assert.deepEqual([reach, /warning/.test(alice.log)], ["anywhere", false]);
  await bob.does("join", link, "--name", "Bob", ...LEVEL);
  // The host is not blamed for what stands between Bob and the relay.
  const usual = bob.env;
  bob.env = { ...usual, HTTPS_PROXY: "http://127.0.0.1:9" };
  assert.match((await bob.run(["contacts"])).stderr, /The proxy at .* does not answer/);
  bob.env = usual;
  await bob.daemon();
  await Promise.all([verified(bob, "Alice"), verified(alice, "Bob")]);
  await alice.fails(/is the relay/, "hubs", "remove", relay.url);
  assert.equal((await relay.sql("SELECT id FROM agents")).length, 1);

  const { taskId } = await bob.does("task", "new", "Alice", "Direct");
  await until("a file that does not pass the relay", async () => {
    const before = await internet.bytesToServer();
    await bob.does("file", "send", taskId, bob.file("small.bin", randomBytes(MIB)));
    return (await internet.bytesToServer()) - before < MIB / 4;
  });

  await sendAcross(alice, bob, his, async () => {
    await hers.moveTo(77);
    await homes[0].moveTo(99);
  });
});

story("a hub on a spare machine needs no domain, and a backup keeps its key", async (scope) => {
  const flags = ["--listen-by-key", "127.0.0.1:0", "--registration", "invite"];
  const address = async (hub) => (await hub.process.line()).replace("reachable at ", "");
  const hub = await startHub(scope, { flags });
  const first = await address(hub);
  const [alice, bob] = ["Alice", "Bob"].map((name) => new Person(scope, name));
  const invitation = `Use <${await hub.admin("invite", first)}>.`;
  await alice.does("init", "Alice", "--hub", invitation, ...LEVEL);
  await bob.does("--offline", "join", (await alice.does("invite")).link, "--name", "Bob", ...LEVEL);
  await verified(alice, "Bob");
  const { taskId } = await alice.does("task", "new", "Bob", "While you are away");

  const [backup, storage] = [join(scope.folder(), "backup"), inFolder(scope.folder())];
  await hub.admin("backup", backup);
  await hub.kill();
  const other = await startHub(scope, { storage, flags });
  const stranger = await address(other);
  await other.kill();
  await admin(storage, "restore", backup);
  await other.start();
  const second = await address(other);
  const key = (url) => new URL(url).host;
  assert.deepEqual([key(second) === key(first), key(stranger) === key(first)], [true, false]);
  await bob.does("hubs", "move", first, second);
  assert.equal((await bob.does("task", "show", taskId)).title, "While you are away");
});
