// Talking with one's own AI in the real window.

import assert from "node:assert/strict";
import { Desktop } from "../support/desktop.js";
import { startHub } from "../support/hub.js";
import { Model } from "../support/model.js";
import { story, until } from "../support/process.js";
import { answer, calls, startProvider, streams } from "../support/provider.js";

story("a local AI is found, asked, stopped, and drafts a reply in a task", async (scope) => {
  const { ada, terminal, eve } = await Desktop.withContact(scope, await startHub(scope));
  await terminal.does("verify", "Eve", eve.fingerprint);
  const task_id = await eve.createTask("Plan the trip", "Somewhere warm, for a week in June.");
  const provider = await startProvider(scope);
  provider.other = (path) =>
    path === "/api/tags" ? { json: { models: [{ name: "small:1b" }] } } : { status: 404 };
  ada.env.OLLAMA_HOST = new URL(provider.url).host;
  await ada.openApp();

  await ada.click("Your AI");
  await ada.click("Look for Ollama");
  await ada.pick("Which one", "small:1b");
  await ada.look("ai-none");
  await ada.click("Use it");
  await ada.answer("Use this AI provider?");
  await ada.sees("Ask your AI anything");
  await ada.look("ai-chat-empty");

  provider.script = [streams("Once upon a time", new Promise(() => {}))];
  await ada.type("To your AI", "Tell me a story\n");
  await ada.sees("Once upon a time");
  await ada.look("ai-chat-streaming");
  await ada.click("Stop");
  await ada.sees("Stopped");

  provider.script = [
    calls(["reply", { task_id, message: "How about Lisbon?" }]),
    answer("I have drafted a reply to **Eve**."),
  ];
  await ada.type("To your AI", "Suggest a city to Eve\n");
  await ada.sees("I have drafted a reply to Eve.");
  await ada.sees("How about Lisbon?", "form dd");
  await ada.look("ai-chat");
  assert.deepEqual(await eve.heard(task_id), []);
  await ada.click("Approve");
  await until("delivery", async () => (await eve.heard(task_id)).length === 1);

  await ada.jump("Plan the trip");
  await ada.type("Message", "@claude summarise this");
  await ada.look("ai-mention");
  await ada.click("Ask my AI instead");
  provider.script = [answer("Eve wants a warm week in June.")];
  await ada.sees("Eve does not see this");
  await ada.press("Return");
  await ada.sees("Eve wants a warm week in June.");
  provider.script = [calls(["reply", { task_id, message: "Or Porto." }]), answer("Drafted.")];
  await ada.click("Draft a reply");
  await ada.sees("Or Porto.", "form dd");
  await ada.look("ai-panel");
  await ada.click("Back to the message");

  const model = await Model.of(terminal);
  const replied = model.gets("ask_owner", { question: "What is the budget?", task_id });
  await ada.type("Your reply, for the AI", "900 euros");
  await ada.look("ai-question");
  await ada.click("Reply");
  assert.equal((await replied).text, "900 euros");
  await terminal.fails(/window/, "ask", "A command cannot speak for the person");
  assert.deepEqual(await eve.heard(task_id), ["How about Lisbon?"]);
});
