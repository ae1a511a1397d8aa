// Each mistake gets its cause and a next step, and the right input works afterwards.

import assert from "node:assert/strict";
import { readFileSync, renameSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { startHub, startProxy } from "../support/hub.js";
import { startSession } from "../support/keychain.js";
import { Peer, keyPair } from "../support/peer.js";
import { Person, aliceAndBob } from "../support/person.js";
import { run, story } from "../support/process.js";

story("codes that are wrong, expired, used or one's own", async (scope) => {
  const hub = await startHub(scope);
  const [alice, bob] = await Promise.all(
    ["Alice", "Bob"].map((name) => new Person(scope, name).join(hub)),
  );
  await bob.fails(/not a pairing code/, "pair", "hello");
  await bob.fails(/code is wrong/, "pair", "NO-SUCH-1234");

  const old = (await alice.does("pair")).code;
  await hub.sql("UPDATE pairing_codes SET expires_at = expires_at - 600000");
  await bob.fails(/code has expired.*ask for a new code/, "pair", old);

  const { code } = await alice.does("pair");
  await alice.fails(/your own code/, "pair", code);
  await bob.does("pair", ...code.toLowerCase().split("-"));
  await bob.fails(/already used/, "pair", code);
  await bob.fails(/already paired/, "pair", (await alice.does("pair")).code);
});

story("fingerprints that are wrong, partial or one's own", async (scope) => {
  const { alice, bob } = await aliceAndBob(scope);
  const lastWrong = alice.fingerprint.slice(0, 63) + (alice.fingerprint.endsWith("0") ? "1" : "0");
  await bob.fails(/does not match.*someone may be between you/, "verify", "Alice", lastWrong);
  await bob.fails(/64 digits, and this has 32/, "verify", "Alice", alice.fingerprint.slice(0, 32));
  await bob.fails(/your own fingerprint/, "verify", "Alice", bob.fingerprint);
  await bob.fails(/No contact is called “Carol”/, "verify", "Carol", alice.fingerprint);
  assert.equal((await bob.does("contacts"))[0].trust, "pinned");
});

story("contacts with one name, no key or a weak key", async (scope) => {
  const { hub, alice, bob } = await aliceAndBob(scope);
  for (const [name, keys] of [
    ["bob", keyPair()],
    ["Keyless", null],
    ["Weak", keyPair(1024)],
  ]) {
    await (await Peer.register(hub, name, { keys })).pair((await alice.does("pair")).code);
  }
  await alice.fails(/2 contacts are called “Bob”/, "task", "new", "Bob", "Title");
  await alice.does("alias", bob.agentId, "Bob");
  const { taskId } = await alice.does("task", "new", "Bob", "Title");
  assert.equal((await bob.does("task", "show", taskId)).title, "Title");
  for (const name of ["Keyless", "Weak"])
    await alice.fails(/no usable key/, "task", "new", name, "Title");
  const hers = `SELECT count(*) AS tasks FROM tasks WHERE initiator_id = '${alice.agentId}'`;
  assert.deepEqual(await hub.sql(hers), [{ tasks: 2 }]);
});

story("files, texts and states that cannot be sent", async (scope) => {
  const { alice, task } = await aliceAndBob(scope);
  truncateSync(alice.file("large", ""), 2 ** 37 + 1);
  await run("mkfifo", [join(alice.folder, "pipe")]);
  await alice.fails(/Could not read .*No such file/, "file", "send", task, "missing");
  await alice.fails(/not a regular file/, "file", "send", task, "pipe");
  await alice.fails(/over the limit of 128 GiB/, "file", "send", task, "large");
  await alice.fails(/has no file/, "file", "get", task, "nothing");
  await alice.fails(/message is empty/, "send", task, " ");
  await alice.fails(/no task “nothing”/, "send", "nothing", "Hello");
  await alice.fails(/257 characters/, "task", "new", "Bob", "x".repeat(257));
  await alice.fails(/It can become: working, cancelled/, "task", "status", task, "completed");
  assert.deepEqual(await alice.reads(task), []);

  const { fileId } = await alice.does("file", "send", task, alice.file("small", "x"));
  await alice.fails(/Could not save into/, "file", "get", task, fileId, "--out", "small/inside");
  await alice.does("task", "status", task, "Canceled");
  await alice.fails(/cancelled, so it takes no messages/, "send", task, "Hello");
});

story("a hub that is away or is no hub leaves no half-made profile", async (scope) => {
  const hub = await startHub(scope);
  const [proxy, ada] = [await startProxy(scope, hub), new Person(scope, "Ada")];
  await ada.fails(/not set up yet/, "contacts");
  await ada.fails(/not a hub's address/, "init", "Ada", "--hub", "two words");
  await hub.kill();
  await ada.fails(/Cannot reach the hub.*refused/, "init", "Ada", "--hub", hub.url);
  await hub.start();

  for (const [reply, cause] of [
    [{ body: "<html>Sign in to the Wi-Fi</html>" }, /reply is not JSON/],
    [{ status: 502, body: "<html>Bad gateway</html>" }, /status 502 and is not JSON/],
    [{ json: { hello: "world" } }, /another shape/],
    [{ json: { challenge: "a", difficulty: 200 } }, /unreasonable proof of work/],
    [{ status: 307, headers: { location: `${hub.url}/agents/challenge` } }, /redirect/],
  ]) {
    proxy.intercept = () => reply;
    await ada.fails(cause, "init", "Ada", "--hub", proxy.url);
  }
  await ada.does("init", " Ada\n", "--hub", ` <${hub.url.toUpperCase()}/api/v1/> `);
  await ada.fails(/already a profile/, "init", "Ada", "--hub", hub.url);
  assert.deepEqual(await hub.sql("SELECT name FROM agents"), [{ name: "Ada" }]);
});

story("a passphrase that is wrong, missing or saved another way", async (scope) => {
  const hub = await startHub(scope);
  const ada = await new Person(scope, "Ada").join(hub, { locked: true });
  const vault = readFileSync(join(ada.profile, "vault.json"));

  ada.file("passphrase", "something else");
  await ada.fails(/passphrase is wrong/, "status");
  ada.file("passphrase", Buffer.from("\ufeffcafe\u0301 for Ada\r\n", "utf16le"));
  assert.equal((await ada.does("status")).fingerprint, ada.fingerprint);
  assert.deepEqual(readFileSync(join(ada.profile, "vault.json")), vault);

  renameSync(join(ada.profile, "vault.json"), join(ada.folder, "vault.json"));
  await ada.fails(/history but no vault.json/, "init", "Ada", "--hub", hub.url);
  renameSync(join(ada.folder, "vault.json"), join(ada.profile, "vault.json"));

  ada.env.CHAPERONE_PASSPHRASE_FILE = "set here by mistake";
  await ada.fails(/Could not read the file that CHAPERONE_PASSPHRASE_FILE names/, "status");
  assert.doesNotMatch(ada.log, /by mistake/);
  delete ada.env.CHAPERONE_PASSPHRASE_FILE;
  await ada.fails(/protected by a passphrase/, "status");
});

story(
  "a keychain that is missing, locked or empty never leads to a new identity",
  async (scope) => {
    const hub = await startHub(scope);
    const { env, keychain } = await startSession(scope);
    const ada = new Person(scope, "Ada", env);
    await ada.fails(
      /No system keychain.*CHAPERONE_PASSPHRASE_FILE/,
      "init",
      "Ada",
      "--hub",
      hub.url,
    );

    await keychain.start();
    await keychain.lock();
    await ada.fails(/keychain is locked/, "init", "Ada", "--hub", hub.url);
    await keychain.unlock();
    await ada.fails(/no such route/, "init", "Ada", "--hub", `${hub.url}/elsewhere`);
    assert.deepEqual(await keychain.secrets(), []);
    assert.equal((await ada.join(hub)).level, "keychain");

    await keychain.lock();
    await ada.fails(/keychain is locked. Unlock it/, "contacts");
    await keychain.stop();
    await ada.fails(/No system keychain.*Start the keychain/, "contacts");
    await keychain.start();
    assert.equal((await ada.does("status")).fingerprint, ada.fingerprint);

    await keychain.clear();
    await ada.fails(/does not hold this profile's key/, "contacts");
    await ada.fails(/already a profile/, "init", "Ada", "--hub", hub.url);
    assert.equal((await hub.sql("SELECT id FROM agents")).length, 1);
  },
);
