// Saying hello, replying, editing, deleting and tidying up, at the command line.

import assert from "node:assert/strict";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { plant } from "../support/files.js";
import { aliceAndBob, settle } from "../support/person.js";
import { story } from "../support/process.js";

story("a message is answered, edited, forwarded, exported and deleted", async (scope) => {
  const { alice, bob, task } = await aliceAndBob(scope);
  const shown = async (person, id) => (await person.does("task", "show", id)).messages;
  const { taskId: chat, messageId: hello } = await alice.does("say", "Bob", "It is 3*1800");
  assert.equal((await bob.does("inbox")).length, 2);
  const reply = await bob.run(["send", chat, "-", "--reply-to", hello], "Agreed\n");
  assert.equal(reply.status, 0, reply.stderr);
  assert.equal((await alice.does("edit", chat, hello, "It is 3*1900")).messageId, hello);

  const [first, second] = await shown(bob, chat);
  assert.deepEqual([first.body, second.body, second.replyTo], ["It is 3*1900", "Agreed", hello]);
  assert.deepEqual([typeof first.editedAt, second.editedAt, first.readAt], ["string", null, null]);
  const texts = (await bob.does("revisions", chat, hello)).map((it) => it.text);
  assert.deepEqual(texts, ["It is 3*1800", "It is 3*1900"]);
  await bob.fails(/only its sender/i, "edit", chat, hello, "It is 3*1");

  await bob.does("forward", chat, hello, task);
  assert.equal((await shown(alice, task))[0].forwarded, true);
  const { path } = await bob.does("task", "export", chat);
  assert.match(readFileSync(path, "utf8"), /Alice, .*edited\n +It is 3\*1900\n[^]*Bob, [^]*Agreed/);
  await alice.does("delete", chat, hello, "--for-both");
  assert.equal((await bob.reads(chat))[0], "notice: This message was deleted.");

  await alice.does("file", "send", task, alice.file("plan.txt", "The plan"));
  const [{ message }] = await bob.does("file", "list", "Alice");
  const save = async () => (await bob.does("file", "get", task, message.file.fileId)).path;
  assert.equal(await save(), await save());
  await bob.does("task", "archive", task);
  assert.deepEqual(await bob.does("inbox"), []);
});

story("reading is reported by choice, and a profile can be deleted", async (scope) => {
  const { alice, bob, task } = await aliceAndBob(scope);
  for (const person of [alice, bob]) await person.does("settings", "--read-receipts", "on");
  await alice.does("send", task, "Have you seen this?");
  await bob.does("task", "show", task);
  await settle(bob, alice);
  assert.equal(typeof (await alice.does("task", "show", task)).messages[0].readAt, "string");

  const own = plant(bob.profile, { "hub/caps.txt": "", "demo-before-2024/history.db": "" });
  const kept = () => ["hub", "demo-before-2024"].every((name) => existsSync(join(own, name)));
  await bob.fails(/--yes/, "delete-profile");
  await bob.does("delete-profile", "--on-hubs", "--yes");
  assert.deepEqual([existsSync(join(bob.profile, "history.db")), kept()], [false, true]);
  await bob.fails(/no profile in/, "delete-profile", "--yes");
  assert.equal((await alice.contact("Bob")).barrier, "disconnected");
});
