// Drafts, search, deleting and the directory.

import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { Person, aliceAndBob } from "../support/person.js";
import { story } from "../support/process.js";

story("a draft stays on this computer until it is submitted", async (scope) => {
  const { hub, alice, bob } = await aliceAndBob(scope);
  const { taskId } = await alice.does(
    "task",
    "new",
    "Bob",
    "Rough",
    "--description",
    "Details",
    "--draft",
  );
  await alice.does("task", "edit", taskId, "--title", "Polished");
  await alice.fails(/still a draft/, "send", taskId, "Hello");
  await alice.does("sync");
  assert.deepEqual(await hub.sql(`SELECT id FROM tasks WHERE id = '${taskId}'`), []);

  await alice.does("task", "status", taskId, "submitted");
  const { title, description, status } = await bob.does("task", "show", taskId);
  assert.deepEqual([title, description, status], ["Polished", "Details", "submitted"]);
  await alice.fails(/cannot be edited/, "task", "edit", taskId, "--title", "Late");
});

story(
  "a search finds tasks, messages and files, and its words are never a query",
  async (scope) => {
    const { alice, bob, task } = await aliceAndBob(scope);
    await alice.does("send", task, "Meet at the Café Müller, or not at all");
    await alice.does("file", "send", task, alice.file("budget-2027.xlsx", "x"));
    await bob.does("send", task, "東京都の会議 about the budget");
    const search = async (...words) =>
      (await bob.does("--offline", "search", "--", ...words)).map((hit) => hit.excerpt[1]);
    assert.deepEqual(await search("MULLER", "caf"), ["Café"]);
    assert.deepEqual(await search("budg"), ["budget", "budget"]);
    assert.deepEqual(await search("京都"), ["京都"]);
    assert.deepEqual(await search("first"), ["First"]);
    assert.deepEqual(await search('"meet* OR NOT (all'), ["Meet"]);
    for (const words of ["meet budget", "terms:meet", "'; --", "%"])
      assert.deepEqual(await search(words), [], words);
    await bob.fails(/1,024 bytes/, "search", "a ".repeat(600));
  },
);

story("what is deleted stays deleted, here and if asked on the hub", async (scope) => {
  const { hub, alice, bob, task } = await aliceAndBob(scope);
  const { messageId } = await alice.does("send", task, "Regretted");
  const { fileId } = await alice.does("file", "send", task, alice.file("regretted.txt", "x"));
  await alice.does("send", task, "Kept");
  await bob.fails(/Only its sender/, "delete", task, messageId, "--on-hub");
  await bob.does("delete", task, messageId);
  await alice.does("delete", task, fileId, "--on-hub");
  assert.deepEqual(readdirSync(join(hub.data, "files")), []);
  const unsent = await bob.does("--offline", "send", task, "Never sent");
  await bob.does("--offline", "delete", task, unsent.messageId);

  await hub.sql(`INSERT INTO messages SELECT NULL, 'copy', task_id, sender_id, content_type, content, wrapped_keys, signature, created_at
    FROM messages WHERE id = '${messageId}'`);
  await alice.does("send", task, "Last");
  await bob.does("sync");
  assert.deepEqual(
    (await bob.reads(task)).filter((it) => !it.startsWith("rejected")),
    ["file: regretted.txt", "text: Kept", "text: Last"],
  );
  assert.doesNotMatch((await alice.reads(task)).join(), /Never sent|regretted/);

  await bob.does("task", "delete", task);
  assert.deepEqual([await bob.does("task", "list"), await bob.does("search", "kept")], [[], []]);
  await alice.does("send", task, "Are you there?");
  assert.deepEqual(await bob.reads(task), ["text: Are you there?"]);
  await alice.does("task", "delete", task, "--on-hub");
  const ids = "SELECT id FROM tasks UNION SELECT task_id FROM messages";
  assert.deepEqual(await hub.sql(`SELECT id FROM (${ids}) WHERE id = '${task}'`), []);
});

story("an agent is found in the directory, and is unverified like any other", async (scope) => {
  const { hub, alice } = await aliceAndBob(scope);
  const helper = await new Person(scope, "Helper").join(hub);
  assert.equal((await alice.does("directory", "search")).total, 0);
  await helper.does(
    "directory",
    "me",
    "--listed",
    "yes",
    "--description",
    "R&D #1",
    "--capabilities",
    "review, translation",
  );
  const { agents } = await alice.does("directory", "search", "r&d #");
  assert.deepEqual(
    agents.map((it) => [it.name, it.capabilities, it.open]),
    [["Helper", ["review", "translation"], false]],
  );
  await alice.fails(/direct connections/, "directory", "add", helper.agentId);
  assert.equal((await helper.does("directory", "me", "--open", "yes")).description, "R&D #1");
  const { trust, fingerprint } = await alice.does("directory", "add", helper.agentId);
  assert.deepEqual([trust, fingerprint], ["pinned", helper.fingerprint]);
});
