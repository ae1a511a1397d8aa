// What needs the person: the inbox, and a morning's requests for approval.

import assert from "node:assert/strict";
import { Desktop } from "../support/desktop.js";
import { startHub } from "../support/hub.js";
import { Model } from "../support/model.js";
import { story, until } from "../support/process.js";

story("the inbox has all that needs the person, the most pressing first", async (scope) => {
  const hub = await startHub(scope);
  const { ada, terminal, eve } = await Desktop.withContact(scope, hub);
  const bob = await terminal.meet(hub, "Bob Okafor");
  await terminal.does("verify", "Eve", eve.fingerprint);
  const urgent = await eve.createTask("Sign the lease", "The landlord needs it today.");
  for (const status of ["working", "input-required"])
    await eve.ok(`PATCH /tasks/${urgent}`, { status });
  await terminal.does("sync");
  const titles = ["Q3 figures", "Parking", "Logo drafts", "Payroll", "Insurance", "Summer party"];
  for (const title of titles) await eve.createTask(title);
  const chat = await bob.createTask("Site visit");
  for (const text of ["Hello!", "Does Tuesday suit you?", "I can bring the plans."])
    await bob.send(chat, text);
  await terminal.does("sync");

  await ada.openApp();
  await ada.sees(/Needs input[^]*Sign the lease[^]*Unread[^]*New contacts[^]*really Bob/, "main");
  for (const title of titles) await ada.sees(title, "main");
  assert.equal(await ada.count("nav [aria-label='9 waiting for you']"), 1);
  assert.equal(await ada.count("nav [aria-label='7 unread']"), 1);
  await ada.look("inbox");
  await ada.resize(683, 700);
  await until("half a screen", () => ada.inPage(() => innerWidth === 683));
  await ada.look("inbox-narrow");

  // It is too old for the sidebar.
  await ada.jump("Q3 figures");
  await ada.sees("Q3 figures", "h1");
  await ada.press("ctrl+k");
  await ada.look("jump");
  await ada.type("A contact, a task or a screen", "VISIT okaf\n");
  await ada.sees("I can bring the plans.", "[role=log]");
  assert.equal(await ada.count("[role=log] time"), 1);
  await until("two less", () => ada.count("nav [aria-label='7 waiting for you']"));
  await ada.rightClick(".bubble");
  await ada.sees("Copy text", "[role=menu]");
  await ada.look("right-click");
  await ada.press("Escape");
  await ada.click("More for this task");
  await ada.click("Mark as unread");
  await ada.sees(/Unread[^]*Site visit/, "main");
  assert.equal((await terminal.does("task", "list")).find((it) => it.taskId === chat).unread, 1);

  await ada.jump("Eve");
  await ada.click("Safety number");
  await ada.click("They don't match");
  await ada.sees("Your AI has no access");
  assert.equal((await terminal.contact("Eve")).policy, "off");
  await ada.click("Close");
  await ada.click("Inbox");
  await ada.click("Check now");
  await ada.click("They don't match");
  await ada.sees("Send nothing private");
  await ada.look("mismatch");
  await ada.click("Block this contact");
  await ada.sees("Blocked", "nav");
  await ada.loses("New contacts");
});

story("a request takes one key, and so does a batch, but never a risky one", async (scope) => {
  const { ada, terminal, eve } = await Desktop.withContact(scope, await startHub(scope));
  await terminal.does("verify", "Eve", eve.fingerprint);
  const task_id = await eve.createTask("Plan the trip");
  await terminal.does("sync");
  await ada.openApp();
  await ada.sees("Plan the trip", "main");
  const model = await Model.of(terminal);
  const reply = (message) => model.asks("reply", { task_id, message });
  const days = Array.from({ length: 10 }, (_, day) => `Day ${day + 1} costs 3*80 + 2*25.`);
  for (const day of days) await reply(day);
  await reply("The booking's password: plum4orbit");
  await model.asks("upload_file_from_path", {
    task_id,
    file_path: terminal.file("tax.txt", "Private"),
  });
  await ada.sees("not in a shared folder", "form .note");
  await ada.sees("looks like it holds a password");
  await ada.look("inbox-approvals");

  // The last ones are below the window's edge.
  await ada.press("ctrl+j");
  await until("the first", () => ada.count("form:focus"));
  await ada.press("shift+a");
  const focusedAndSeen = (text) => ada.sees(text, "form:focus.seen");
  for (const day of days.slice(0, 3)) {
    await ada.sees(day, "form.armed");
    await ada.press("a");
  }
  // Whoever takes a request for the message box approves nothing.
  await ada.sees(days[3], "form.armed");
  await ada.xdotool("type", "that");
  await ada.press("ctrl+j");
  await focusedAndSeen(days[3]);
  await until("three", async () => (await eve.heard(task_id)).length === 3);
  assert.equal((await terminal.does("ai")).pending, 9);

  for (const text of [...days.slice(4), "plum4orbit"]) {
    await ada.press("Down");
    await focusedAndSeen(text);
  }
  await ada.press("a");
  await ada.press("Down");
  await focusedAndSeen("tax.txt");
  await ada.sees("Approve the 7 routine ones", "button:enabled");
  await ada.press("shift+a");
  await until("ten", async () => (await eve.heard(task_id)).length === 10);
  assert.deepEqual(await eve.heard(task_id), days);
  assert.equal((await terminal.does("ai")).pending, 2);

  await eve.send(task_id, "Wait, the dates have changed.");
  await ada.sees("Eve has written since your AI drafted this", "form");
  await ada.click("Plan the trip");
  await ada.sees("Eve has written since your AI drafted this", ".scroller form");
  await ada.look("draft-in-conversation");
  await ada.press("ctrl+j");
  await focusedAndSeen("plum4orbit");
  await ada.press("r");
  await ada.sees("Refuse it", "button:enabled");
  await ada.type("Your reason, for the AI", "a password is never sent\n");
  await ada.loses("plum4orbit");
  assert.deepEqual(await eve.heard(task_id), days);
});
