// What a person at a real terminal is asked.

import assert from "node:assert/strict";
import { startHub } from "../support/hub.js";
import { Peer } from "../support/peer.js";
import { Person } from "../support/person.js";
import { binary, story, until } from "../support/process.js";

/** Runs a command under a terminal, gives each answer once its question shows, and returns the screen. */
async function converse(person, command, ...turns) {
  const line = `'${binary("chaperone")}' ${command}; echo "status $?"`;
  const env = { ...person.env, PATH: process.env.PATH };
  const terminal = person.scope.start("script", ["-qc", line, "/dev/null"], {
    env,
    cwd: person.folder,
  });
  for (const [question, answer] of turns) {
    await until(question, () => terminal.output().includes(question));
    terminal.stdin.write(`${answer}\n`);
  }
  await until("the end", () => /status \d/.test(terminal.output()));
  return terminal.output();
}

story("secrets are asked for, and so is a yes before deleting", async (scope) => {
  const hub = await startHub(scope);
  const [peer, ada] = [await Peer.register(hub, "Ada"), new Person(scope, "Ada")];
  ada.file(
    "key.pem",
    peer.privateKey.export({
      type: "pkcs8",
      format: "pem",
      cipher: "aes-256-cbc",
      passphrase: "key words",
    }),
  );
  const { CHAPERONE_PASSPHRASE_FILE } = ada.env;
  delete ada.env.CHAPERONE_PASSPHRASE_FILE;

  // There is no keychain either, so a passphrase is offered.
  const imported = await converse(
    ada,
    `import --key key.pem --hub ${hub.url}`,
    ["The API key: ", peer.apiKey],
    ["The key's password: ", "key words"],
    ["A new passphrase: ", "first words"],
    ["Once more: ", "first words"],
  );
  assert.match(imported, /Vault +passphrase[^]*status 0/);
  const changed = await converse(
    ada,
    "vault passphrase",
    ["Passphrase: ", "first words"],
    ["A new passphrase: ", "café for Ada"],
    ["Once more: ", "café for Ada"],
  );
  assert.match(changed, /status 0/);

  Object.assign(ada.env, { CHAPERONE_PASSPHRASE_FILE });
  await ada.meet(hub, "Eve");
  assert.match(await converse(ada, "remove Eve", ["[y/N]", ""]), /Nothing was changed[^]*status 1/);
  assert.equal((await ada.does("contacts")).length, 1);
  await converse(ada, "remove Eve", ["[y/N]", "Yes"]);
  assert.deepEqual(await ada.does("contacts"), []);
});

story("a daemon in the background asks for no passphrase, and holds nothing up", async (scope) => {
  const ada = await new Person(scope, "Ada").join(await startHub(scope), { locked: true });
  const env = { ...ada.env, CHAPERONE_PASSPHRASE_FILE: "", PATH: process.env.PATH };
  const line = `bash -mc "'${binary("chaperone")}' daemon & wait"`;
  const terminal = scope.start("script", ["-qc", line, "/dev/null"], { env, cwd: ada.folder });
  await until("the refusal", () => /background cannot ask[^]*own/.test(terminal.output()));
  assert.equal((await ada.does("status")).name, "Ada");
});
