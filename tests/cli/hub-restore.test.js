// The two restores that take real programs. What clients do about a hub that has gone back is
// tested in crates/core/tests/conversations.

import assert from "node:assert/strict";
import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { Person, gathering, settle } from "../support/person.js";
import { story, until } from "../support/process.js";

const titles = async (person) =>
  (await person.does("--offline", "task", "list")).map((it) => it.title).sort();

story("after `chaperone-hub restore`, what was sent since the backup arrives", async (scope) => {
  const { hub, proxy, people } = await gathering(scope, ["Alice"]);
  const [alice] = people;
  const backup = join(scope.folder(), "backup");
  await hub.admin("backup", backup);
  const bob = await new Person(scope, "Bob").join(proxy);
  await bob.does("vault", "file");
  await bob.does("pair", (await alice.does("pair")).code);
  const { taskId: task } = await alice.does("task", "new", "Bob", "Begun since");
  const { fileId } = await alice.does("file", "send", task, alice.file("terms.txt", "Terms"));

  await hub.kill();
  rmSync(hub.data, { recursive: true });
  await hub.admin("restore", backup);
  await hub.start();
  await settle(bob, alice);
  assert.deepEqual(await titles(bob), ["Begun since"]);
  assert.equal(readFileSync((await bob.does("file", "get", task, fileId)).path, "utf8"), "Terms");
  const { deliveredAt, messages } = await alice.does("task", "show", task);
  assert.ok(deliveredAt && messages[0].deliveredAt);
});

story("a profile that hosts the hub is restored while a contact's daemon runs", async (scope) => {
  const [ada, ben] = [new Person(scope, "Ada"), new Person(scope, "Ben")];
  const { hub: url } = await ada.does("init", "Ada", "--host", "--port", "0");
  const hosting = await ada.daemon();
  await ben.join({ url });
  await ben.does("pair", (await ada.does("pair")).code);
  await ben.daemon();
  const { path } = await ada.does("backup", ada.folder);
  await ada.does("task", "new", "Ben", "Before");
  await until("the first task", async () => (await titles(ben)).length === 1);

  await hosting.stop();
  rmSync(ada.profile, { recursive: true });
  await ada.does("--offline", "restore", path);
  await ada.daemon();
  await ada.does("task", "new", "Ben", "Afterwards");
  await until("the second task", async () => (await titles(ben)).length === 2);
  assert.deepEqual(await titles(ben), ["Afterwards", "Before"]);
});
