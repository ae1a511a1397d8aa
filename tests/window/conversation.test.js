// A day's talk in the real window: hello, replies, edits, files for the right person, and tidying up.

import assert from "node:assert/strict";
import { existsSync, readFileSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Desktop } from "../support/desktop.js";
import { plant } from "../support/files.js";
import { startHub } from "../support/hub.js";
import { Model } from "../support/model.js";
import { Person } from "../support/person.js";
import { ROOT, story, until } from "../support/process.js";

async function adaAndBob(scope) {
  const hub = await startHub(scope);
  const { ada, terminal, eve } = await Desktop.withContact(scope, hub);
  const bob = await new Person(scope, "Bob Okafor").join(hub);
  await bob.does("pair", (await terminal.does("pair")).code);
  await terminal.does("verify", "Bob Okafor", bob.fingerprint);
  return { ada, terminal, bob, eve };
}

/** Opens the menu of the last message that has `text`, and chooses from it. */
async function onMessage(ada, text, item) {
  await ada.sees(text, ".bubble");
  await ada.inPage((text) => {
    const all = [...document.querySelectorAll("article")];
    all
      .findLast((it) => it.innerText.includes(text))
      .querySelector(".menu button")
      .focus();
  }, text);
  await ada.press("Return");
  await ada.click(item);
}

story("messages are answered, edited, deleted, forwarded and put away", async (scope) => {
  const { ada, terminal, bob, eve } = await adaAndBob(scope);
  await ada.openApp();
  await ada.click("Bob Okafor");
  await ada.look("contact-new");
  await ada.type("Message", "Hello Bob. The offer is 3*1800 + 2*250.\n");
  await ada.sees("Chat", "main header");
  const chat = await until("the chat", async () => (await bob.does("task", "list"))[0]?.taskId);
  const bobs = async () => (await bob.does("task", "show", chat)).messages;
  const offer = await until("the hello", async () => (await bobs())[0]);

  await bob.does("send", chat, "Does that include travel?", "--reply-to", offer.id);
  await ada.sees(/You\s+Hello Bob.*\s+Does that include travel\?/, ".bubble");
  await onMessage(ada, "include travel", "Reply");
  await ada.sees("Replying to Bob Okafor");
  await ada.look("replying");
  await ada.xdotool("type", "It dose.");
  await ada.press("Return");
  await onMessage(ada, "It dose.", "Edit");
  await ada.sees("They can still see what it said before");
  await ada.type("Message", "It does, by train.\n");
  await ada.loses("It dose.");
  const reply = await until("the edit", async () => (await bobs()).find((it) => it.editedAt));
  assert.deepEqual([reply.body, reply.replyTo], ["It does, by train.", (await bobs())[1].id]);
  await ada.click("Edited");
  await ada.sees(/It does, by train\.[^]*First written[^]*It dose\./, "dialog");
  await ada.look("edit-history");
  await ada.click("Close");

  await ada.type("Message", "This was meant for Eve.\n");
  await onMessage(ada, "meant for Eve", "Forward…");
  await ada.pick("To", "Eve");
  await ada.look("forward");
  await ada.click("Forward");
  await ada.sees(/Forwarded\s+This was meant for Eve/, ".bubble");
  const eves = await until("Eve's chat", async () => (await eve.ok("GET /tasks"))[0]?.id);
  await until("Eve's copy", async () => /meant for Eve/.test((await eve.heard(eves))[0]));
  await ada.jump("Bob Okafor");
  await ada.inPage(() => document.querySelector("main .entry").click());
  await onMessage(ada, "meant for Eve", "Delete for both…");
  await ada.click("Delete for both");
  await ada.sees("This message was deleted.");
  await until("the deletion", async () => (await bobs()).at(-1).deletedAt);

  const model = await Model.of(terminal);
  const edit = ({ id }) => ({ task_id: chat, message_id: id, message: "It is 5,900." });
  await model.fails(/only a message that you have sent/i, "edit_message", edit(offer));
  await model.asks("reply", { task_id: chat, message: "It is 5,400." });
  await ada.click("Approve");
  const drafted = await until("it", async () =>
    (await bobs()).find((it) => /5,400/.test(it.body) && it.author === "model"),
  );
  await model.asks("edit_message", edit(drafted));
  await ada.sees("It is 5,900.", ".scroller form");
  await ada.look("conversation-day");
  assert.equal((await bobs()).at(-1).body, drafted.body);
  await ada.click("Approve");
  await ada.sees("Written by AI, approved by you");
  await until("the approved edit", async () => (await bobs()).at(-1).body === "It is 5,900.");

  const folder = scope.folder();
  await ada.click("More for this task");
  await ada.click("Export as text…");
  await ada.choose("Save the conversation into folder", folder);
  const [, saved] = await ada.sees(/Saved as (.+)/);
  assert.match(readFileSync(saved, "utf8"), /3\*1800[^]*by train[^]*was deleted[^]*It is 5,900\./);

  await ada.click("More for this task");
  await ada.click("Archive");
  await ada.sees("1 archived task", "nav");
  await bob.does("send", chat, "One more thing");
  await ada.sees("One more thing", "main");
  await ada.click("Your AI");
  await ada.click("Approvals");
  await ada.sees(/Decided lately[^]*It is 5,900\./);
  await ada.look("decided");
});

story("a drop waits for its recipient, and a file opens only with care", async (scope) => {
  const { ada, terminal, bob, eve } = await adaAndBob(scope);
  const opened = join(ada.home, "opened");
  const opener = `#!/bin/sh\nprintf '%s\\n' "$@" >> ${opened}\n`;
  writeFileSync(join(ada.home, "xdg-open"), opener, { mode: 0o755 });
  ada.env.PATH = `${ada.home}:${ada.env.PATH}`;
  const eves = await eve.createTask("Not for this one");
  const { agentId } = await terminal.contact("Bob Okafor");
  const here = plant(scope.folder(), { "Offer.pdf": "%PDF-1.7", "Private.txt": "Not for anyone" });
  await ada.openApp();
  await ada.click("Not for this one");

  await ada.drop([join(here, "Private.txt")], () => ada.sees("Drop to send this to Eve"));
  await ada.click("Cancel");
  const onBob = async () => {
    await ada.sees("Drop to send 2 items to Bob Okafor");
    await ada.look("drop-on-row");
  };
  const both = [join(here, "Offer.pdf"), join(here, "Private.txt")];
  await ada.drop(both, onBob, `nav [data-id="${agentId}"]`);
  await ada.type("Caption (optional)", "As we discussed");
  await ada.look("staged");
  await ada.click("Leave out Private.txt");
  await ada.click("Send");
  const chat = await until("the chat", async () => (await bob.does("task", "list"))[0]?.taskId);
  await until("the caption", async () => (await bob.reads(chat)).length === 2);
  assert.deepEqual(await bob.reads(chat), ["file: Offer.pdf", "text: As we discussed"]);
  assert.deepEqual(await eve.ok(`GET /tasks/${eves}/messages`), []);

  const downloads = plant(join(ada.home, "From clients"), { "": null });
  await ada.press("ctrl+comma");
  await ada.click("App");
  await ada.click("Change the download folder");
  await ada.choose("Choose your download folder", downloads);
  await ada.sees(downloads);
  await ada.click("Chat");
  await bob.does("file", "send", chat, join(ROOT, "icons/512x512.png"));
  await until("the thumbnail", () => ada.count(".file img"));
  await ada.click("Open");
  await until("it to open", () => readFileSync(opened, "utf8") === `${downloads}/512x512.png\n`);
  await ada.click("Save to…");
  await ada.choose("Save into folder", downloads);
  await bob.does("file", "send", chat, bob.file("invoice.pdf.desktop", "[Desktop Entry]\0"));
  await ada.sees("invoice.pdf.desktop", ".file");
  await ada.click("Open");
  await ada.answer("Open a file that can run?", false);
  await ada.look("files-in-chat");
  assert.doesNotMatch(readFileSync(opened, "utf8"), /invoice/);
  assert.deepEqual(readdirSync(downloads), ["512x512.png", "invoice.pdf.desktop"]);
  assert.doesNotMatch(await ada.text(".file"), /Preview/);

  const model = await Model.of(terminal);
  await model.asks("upload_file_from_path", { task_id: chat, file_path: both[1] });
  await ada.click("Preview");
  await ada.sees("Not for anyone", "dialog");
  await ada.click("Close");
  await ada.click("Approve");
  await ada.sees("Sent by AI, approved by you");
  await ada.jump("Bob Okafor");
  await ada.sees(/Files\s+Private.txt[^]*invoice[^]*512x512[^]*Offer.pdf/, "main");
  await ada.look("contact-files");
});

story("the text is zoomed, the name changed, and the profile deleted", async (scope) => {
  const { ada, terminal } = await Desktop.withContact(scope, await startHub(scope));
  await ada.openApp();
  await ada.sees("Inbox", "h1");
  const width = () => ada.inPage(() => innerWidth);
  const usual = await width();
  await ada.press("ctrl+equal");
  await until("larger text", async () => (await width()) < usual);
  await ada.press("ctrl+0");
  await until("the usual size", async () => (await width()) === usual);

  await ada.press("ctrl+comma");
  await ada.type("Your name", "Ada King\n");
  await ada.sees("Ada King", "aside");
  assert.equal((await terminal.does("status")).name, "Ada King");
  await ada.look("settings-profile");
  await ada.click("Delete…");
  await ada.click("Delete profile");
  await ada.answer("Delete this profile for good?", false);
  assert.ok(existsSync(join(terminal.profile, "history.db")));
  await ada.click("Delete profile");
  await ada.answer("Delete this profile for good?");
  await ada.sees("Your name");
  await until("the history to go", () => !existsSync(join(terminal.profile, "history.db")));
  assert.deepEqual(await ada.keychain.secrets(), []);
});
