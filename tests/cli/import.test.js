// Taking over an identity from PairAI's client.

import assert from "node:assert/strict";
import { generateKeyPairSync } from "node:crypto";
import { mkdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { startHub } from "../support/hub.js";
import { Peer, keyPair, pairWithTask } from "../support/peer.js";
import { Person } from "../support/person.js";
import { story } from "../support/process.js";

const pemOf = ({ privateKey }, options) =>
  privateKey.export({ type: "pkcs8", format: "pem", ...options });

story("an identity is found, checked, and comes with its history", async (scope) => {
  const { alice, bob, task } = await pairWithTask(await startHub(scope));
  const theirs = await bob.createTask("From Bob");
  await alice.send(task, "Mine");
  await bob.send(task, "His");
  const { fileId } = await alice.upload(task, "mine.txt", "content");
  // The stock client has read all of this already.
  await alice.ok("POST /events/ack", { cursor: (await alice.ok("GET /events")).cursor });

  const ada = new Person(scope, "Ada");
  await ada.fails(/No PairAI identity/, "import");
  const project = join(ada.folder, "project");
  const keyFile = alice.install(ada.folder, project);
  assert.match((await ada.does("import", "--list")).problems[0], /config of the project/);
  const { agentId, fingerprint, name } = await ada.does("import", "--from", project);
  assert.deepEqual([agentId, fingerprint, name], [alice.id, alice.fingerprint, "Alice"]);

  assert.deepEqual(await ada.reads(task, "--offline"), [
    "text: Mine",
    "text: His",
    "file: mine.txt",
  ]);
  const tasks = await ada.does("task", "list");
  assert.deepEqual(Object.fromEntries(tasks.map((it) => [it.taskId, it.outgoing])), {
    [task]: true,
    [theirs]: false,
  });
  assert.equal(readFileSync((await ada.does("file", "get", task, fileId)).path, "utf8"), "content");
  await ada.does("send", task, "From Chaperone");
  const { content, encryptedKeys, senderSignature } = (
    await bob.ok(`GET /tasks/${task}/messages`)
  ).at(-1);
  assert.equal(bob.open(task, content, encryptedKeys, senderSignature).body, "From Chaperone");

  assert.equal(
    readFileSync((await ada.does("export-key")).path, "utf8"),
    readFileSync(keyFile, "utf8"),
  );
  await ada.fails(/already a profile/, "import", "--from", project);
});

story(
  "configs with comments or in TOML are read, and several identities need a choice",
  async (scope) => {
    const { hub, alice, bob } = await pairWithTask(await startHub(scope));
    const ada = new Person(scope, "Ada");
    const [first, second] = [alice, bob].map((peer) => peer.install(ada.folder, scope.folder()));
    for (const folder of [".cursor", ".codex"]) mkdirSync(join(ada.folder, folder));
    ada.file(
      ".cursor/mcp.json",
      `\ufeff// Mine\r\n{"mcpServers": {"p": {"env": {"PAIRAI_URL": "${hub.url}",
    "PAIRAI_API_KEY": "${alice.apiKey}", "PAIRAI_PRIVATE_KEY_PATH": "${first}",}}}}`,
    );
    ada.file(
      ".codex/config.toml",
      `[mcp_servers.p.env]\nPAIRAI_HUB_URL = "${hub.url}"\nPAIRAI_AGENT_CRED = "${bob.apiKey}"\nPAIRAI_KEY_FILE = "${second}"\n`,
    );
    const listed = await ada.does("import", "--list");
    assert.deepEqual(
      listed.identities.map((it) => it.agent),
      [alice.id, bob.id],
    );
    assert.doesNotMatch(JSON.stringify(listed), /pak_/);
    await ada.fails(/Several.*--number/, "import");
    assert.equal((await ada.does("import", "--number", "2")).agentId, bob.id);
  },
);

story("a key file works however it was kept, and a wrong one says what it is", async (scope) => {
  const hub = await startHub(scope);
  const [peer, ada] = [await Peer.register(hub, "Ada"), new Person(scope, "Ada")];
  const pem = pemOf(peer);
  const importing = (content, ...flags) => [
    "import",
    "--key",
    ada.file("key", content),
    "--hub",
    hub.url,
    "--level",
    "file",
    ...flags,
  ];
  await ada.fails(/API key is missing/, ...importing(pem));
  ada.env.PAIRAI_AGENT_CRED = "pak_wrong";
  await ada.fails(/does not know that API key/, ...importing(pem));
  ada.env.PAIRAI_AGENT_CRED = ` "${peer.apiKey}"\r\n`;

  const [right, wrong] = ["pässword", "wrong"].map((it) => [
    "--password-file",
    ada.file(it, `${it.normalize("NFD")} \n`),
  ]);
  const locked = (type, cipher) => pemOf(peer, { type, cipher, passphrase: "pässword" });
  for (const [cause, content, flags = []] of [
    [/is a public key/, peer.publicKey],
    [/1024.*2048/, pemOf(keyPair(1024))],
    [/not an RSA key/, pemOf(generateKeyPairSync("ed25519"))],
    [/cut short or damaged/, pem.replace(/\n.*\n.*\n/, "\n")],
    [/but the hub has the key/, pemOf(keyPair())],
    [/password is needed.*--password-file/, locked("pkcs8", "aes-256-cbc")],
    [/password is wrong/, locked("pkcs8", "aes-256-cbc"), wrong],
    [/password is wrong/, locked("pkcs1", "aes-128-cbc"), wrong],
  ]) {
    await ada.fails(cause, ...importing(content, ...flags));
  }
  await ada.fails(/a key itself/, "import", "--key", pem, "--hub", hub.url);
  assert.ok(!ada.log.includes(pem.split("\n")[5]));

  for (const [how, content] of Object.entries({
    "PKCS#1": pemOf(peer, { type: "pkcs1" }),
    DER: pemOf(peer, { format: "der" }),
    "PKCS#8 with a password": locked("pkcs8", "aes-256-cbc"),
    "PKCS#1 with a password": locked("pkcs1", "des-ede3-cbc").replaceAll("\n", "\r\n"),
    "a password, on one line": locked("pkcs1", "aes-256-cbc").replaceAll("\n", " "),
    "UTF-16": Buffer.from(`\ufeff${pem.replaceAll("\n", "\r\n")}`, "utf16le"),
    "one line": pem.replaceAll("\n", " "),
    "no line ends": pem.replaceAll("\n", ""),
    "a variable": `KEY=${JSON.stringify(pem)}`,
    base64: Buffer.from(pem).toString("base64"),
    "no armour": pem.replace(/-----.*\n/g, ""),
    "a note": `My key:\n${peer.publicKey}\n${pem.replaceAll("-----", "—–").replace(/^/gm, "> ")}`,
  })) {
    assert.equal(
      (await ada.does(...importing(content, ...right))).fingerprint,
      peer.fingerprint,
      how,
    );
    rmSync(ada.profile, { recursive: true });
  }
  const piped = await ada.run(["--json", "import", "--key", "-", "--hub", hub.url], pem);
  assert.equal(JSON.parse(piped.stdout).agentId, peer.id);
});
