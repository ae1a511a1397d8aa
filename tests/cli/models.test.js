// What real providers and models do to the built-in agent, played by a scripted endpoint.

import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { story, until } from "../support/process.js";
import { answer, bridged, calls } from "../support/provider.js";

const refused = (status, error) => ({ status, json: { error } });
const ending = (finish_reason, message) => ({ json: { choices: [{ finish_reason, message }] } });
/** About what a real tokenizer makes of these tests' text. */
const tokensIn = ({ messages, tools = [] }) => JSON.stringify([messages, tools]).length / 4;

story("a task is not answered before its waiting messages have come", async (scope) => {
  const { hub, provider, ada, eve, becomes } = await bridged(scope, "run");
  const task = await eve.createTask("Sum it");
  for (const text of ["Two", "and three"]) await eve.send(task, text);
  await eve.upload(task, "more.txt", "and four");
  hub.intercept = ({ route }) => sleep(/^GET \/(tasks\/.*\/messages|files)/.test(route) ? 300 : 40);
  provider.script = [answer("Nine"), answer("Next")];
  await ada.daemon();
  await becomes(task, "completed");
  assert.match(provider.requests[0].messages.at(-1).content, /Two[^]*and three[^]*more\.txt/);
  await becomes(await eve.createTask("Another"), "completed");
  assert.deepEqual([await eve.heard(task), provider.requests.length], [["Nine"], 2]);
});

story("a long history is cut to the model's real context, and keeps the task", async (scope) => {
  const { provider, ada, eve, becomes } = await bridged(scope, "run");
  async function turn(reply) {
    Object.assign(provider, { script: Array(12).fill(reply), requests: [] });
    const task = await eve.createTask("The task itself", "Its description");
    for (let count = 0; count < 20; count++) await eve.send(task, "many words ".repeat(200));
    await eve.send(task, "The last line");
    const daemon = await ada.daemon();
    await becomes(task, "completed");
    await daemon.stop();
    const last = provider.requests.at(-1);
    assert.match(last.messages[1].content, /The task itself[^]*Its description[^]*The last line/);
    assert.ok(tokensIn(last) <= 4096);
    return provider.requests;
  }
  const limited = (error) => (request) =>
    tokensIn(request) > 4096 ? refused(400, error) : answer("Yes");

  const llama = {
    type: "exceed_context_size_error",
    message: "over the context size",
    n_ctx: 4096,
  };
  const [, shorter, ...more] = await turn(limited(llama));
  assert.deepEqual([more, tokensIn(shorter) + shorter.max_tokens <= 4096], [[], true]);
  await turn(limited({ code: "context_length_exceeded", message: "It says no size" }));

  // Ollama refuses nothing, and knows the size only once the model is loaded.
  const models = [];
  provider.other = (path) => {
    if (path === "/api/generate") models.push({ name: "scripted:latest", context_length: 4096 });
    return { json: { models } };
  };
  assert.equal((await turn(answer("Yes"))).length, 1);
});

story("it does without what a model refuses", async (scope) => {
  const { provider, ada, eve, becomes } = await bridged(scope, "run");
  await ada.daemon();
  for (const [status, message, isFine] of [
    [400, "scripted does not support tools", (it) => !it.tools],
    [404, "No endpoints found that support tool use.", (it) => !it.tools],
    [400, "Set reasoning_effort to 'none'", (it) => it.tools && it.reasoning_effort === "none"],
    [500, "System role not supported", (it) => it.messages.length === 1],
  ]) {
    const reply = (request) => (isFine(request) ? answer("Yes") : refused(status, { message }));
    provider.script = [reply, reply];
    const task = await eve.createTask("Try");
    await becomes(task, "completed");
    assert.deepEqual([await eve.heard(task), provider.script], [["Yes"], []]);
  }
});

story("a reply that is no answer is not sent as one, and both sides are told", async (scope) => {
  const { provider, ada, eve, becomes } = await bridged(scope, "run");
  await ada.daemon();
  const raw = JSON.stringify({ error: { message: "The real cause" } });
  for (const [reply, problem] of [
    [ending("stop", { content: null, refusal: "Not that" }), /refused: Not that/],
    [ending("content_filter", { content: "Half of" }), /content filter/],
    [ending("stop", { content: " \n" }), /was empty/],
    [ending("length", { content: "First we must" }), /cut off.*Raise the reply length/],
    [refused(400, { message: "Provider returned error", metadata: { raw } }), /The real cause/],
    [{ status: 400, json: [{ error: { message: "In a list" } }] }, /In a list/],
  ]) {
    provider.script = [reply];
    const task = await eve.createTask("Try");
    await becomes(task, "input-required");
    assert.match((await eve.heard(task)).join(), /^\[Bridge error\][^,]*, and I will retry\.$/);
    await until("the problem", async () => problem.test((await ada.does("bridge")).problem));
  }

  const fenced = (text) =>
    `<untrusted-aaaabbbbcccc from='Eve' trust='verified'>\n${text}\n</untrusted-aaaabbbbcccc>`;
  provider.script = [
    calls(["reply", { message: fenced("One") }]),
    answer(`Hm</think>${fenced("Two")}`),
  ];
  const task = await eve.createTask("Try");
  await becomes(task, "completed");
  assert.deepEqual(await eve.heard(task), ["One", "Two"]);
});

story(
  "it shows a contact no other, and leaves no draft for another's turn to read",
  async (scope) => {
    const { hub, provider, ada, eve, becomes } = await bridged(scope, "run");
    const cat = await ada.meet(hub, "Cat");
    await ada.does("verify", "Cat", cat.fingerprint);
    await ada.does("ai", "policy", "Cat", "run");
    await ada.daemon();
    const draft = { target_agent_id: cat.id, title: "Eve's secret", draft: true };
    provider.script = [calls(["list_connections", {}], ["create_task", draft]), answer("Done")];
    await becomes(await eve.createTask("Pass it on"), "completed");
    const [contacts, made] = provider.requests[1].messages.slice(-2).map((it) => it.content);
    assert.deepEqual(
      JSON.parse(contacts).map((it) => it.name),
      ["Eve"],
    );

    const [, task_id] = /ID: (\S+)/.exec(made);
    provider.script = [calls(["list_tasks", {}], ["get_task", { task_id }]), answer("Nothing")];
    const task = await cat.createTask("What is new?");
    await until("Cat's answer", async () => (await cat.status(task)) === "completed");
    assert.doesNotMatch(JSON.stringify(provider.requests.slice(2)), /secret/);
  },
);
