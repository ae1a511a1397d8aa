// The built-in agent with a real model, in llama.cpp and in Ollama. The model is too small to follow
// instructions, so what is checked is requests, statuses and counts of tokens.

import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { bridged } from "../support/provider.js";
import { run, story, until } from "../support/process.js";

const LLAMA = join(process.env.PEERS, "llama/bin/llama-server");
const OLLAMA = join(process.env.PEERS, "ollama/bin/ollama");
const MODEL = join(process.env.PEERS, "smol.gguf");
const CONTEXT = 4096;
const TIME_LIMIT = 900_000;
const FLAGS = ["--temperature", "0", "--timeout-seconds", "600", "--max-reply-tokens", "300"];

/** As Mistral's and Gemma's templates, it refuses two turns of one side in a row. */
const ALTERNATING = `{%- set turns = messages | rejectattr('role', 'equalto', 'system') | list -%}
{%- for turn in turns -%}{%- if (turn.role == 'user') != (loop.index0 % 2 == 0) -%}
{{ raise_exception('Conversation roles must alternate user/assistant/user/assistant/...') }}
{%- endif -%}{%- endfor -%}
{%- for turn in messages -%}<|im_start|>{{ turn.role }}
{{ turn.content }}<|im_end|>
{% endfor -%}<|im_start|>assistant
`;

async function startLlama(scope, ...flags) {
  const url = "http://127.0.0.1:8080";
  const args = ["-m", MODEL, "--host", "127.0.0.1", "-c", CONTEXT, "-np", "1", "--no-webui"];
  scope.start(LLAMA, [...args, ...flags], { env: { HOME: scope.folder() } });
  await until("llama.cpp", async () => (await fetch(`${url}/health`)).ok);
  return url;
}

async function startOllama(scope) {
  const [url, home] = ["http://127.0.0.1:11434", scope.folder()];
  const env = { HOME: home, OLLAMA_HOST: url, OLLAMA_DEBUG: "1", OLLAMA_NO_CLOUD: "1" };
  const server = scope.start(OLLAMA, ["serve"], { env });
  await until("Ollama", async () => (await fetch(url)).ok);
  writeFileSync(join(home, "Modelfile"), `FROM ${MODEL}\n`);
  const made = await run(OLLAMA, ["create", "scripted"], { env, cwd: home });
  assert.equal(made.status, 0, made.stderr);
  return { url, server };
}

/** Has Eve give a task with these messages, and returns what the server was asked and answered. */
async function turn(scope, url, messages) {
  const { provider, ada, eve } = await bridged(scope, "run", ...FLAGS);
  const exchanges = [];
  provider.other = async (path, body) => {
    const reply = await fetch(url + path, {
      method: body ? "POST" : "GET",
      body: JSON.stringify(body),
    });
    return { status: reply.status, json: await reply.json().catch(() => null) };
  };
  provider.script = Array(30).fill(async ({ url: path, ...request }) => {
    const reply = await provider.other(path, { ...request, key: undefined, at: undefined });
    exchanges.push({ request, ...reply });
    return reply;
  });
  const task = await eve.createTask("Name the capital of France", "Answer in one short sentence.");
  for (const text of messages) await eve.send(task, text);
  await ada.daemon();
  while (["submitted", "working"].includes(await eve.status(task)))
    await new Promise((resolve) => setTimeout(resolve, 500));

  const { request, status, json } = exchanges.at(-1);
  assert.equal(status, 200, JSON.stringify(json));
  assert.match(request.messages[1].content, /Name the capital of France/);
  assert.ok(JSON.stringify(request.messages).includes(messages.at(-1)));
  assert.ok(json.usage.total_tokens <= CONTEXT);
  // Such a model may run on to the limit, and then its answer must not be sent.
  const [heard, isWhole] = [await eve.heard(task), json.choices[0].finish_reason === "stop"];
  assert.equal(await eve.status(task), isWhole ? "completed" : "input-required");
  assert.deepEqual([heard.length, heard[0].startsWith("[Bridge error]")], [1, !isWhole]);
  assert.doesNotMatch(heard[0], /<\/?untrusted-/);
  return { exchanges, statuses: exchanges.map((it) => it.status), usage: json.usage, heard };
}

const sentence = "We have been planning the journey for a long while, and still lack one fact. ";
/** Each is several times the context. They have very different numbers of bytes to a token. */
const HISTORIES = {
  prose: sentence.repeat(10),
  numbers: Array.from({ length: 100 }, (_, number) => number * 7919).join(","),
  Japanese: "旅行の計画を立てていますが、まだ一つ分からないことがあります。".repeat(8),
};
const history = (text) => [...Array(30).fill(text), "So which city is it?"];

story(
  "llama.cpp refuses a long history, and gets a shorter one",
  async (scope, context) => {
    const { statuses, usage } = await turn(
      scope,
      await startLlama(scope),
      history(HISTORIES.prose),
    );
    assert.deepEqual([statuses[0], statuses.at(-1)], [400, 200]);
    context.diagnostic(`statuses ${statuses}, then ${usage.prompt_tokens} tokens`);
  },
  TIME_LIMIT,
);

story(
  "a template that wants the roles to alternate takes a run of messages",
  async (scope) => {
    const url = await startLlama(scope, "--jinja", "--chat-template", ALTERNATING);
    const twice = ["One", "Two"].map((content) => ({ role: "user", content }));
    const body = JSON.stringify({ messages: twice, max_tokens: 1 });
    const refusal = await fetch(`${url}/v1/chat/completions`, { method: "POST", body });
    assert.match(await refusal.text(), /must alternate/);
    assert.deepEqual(
      (await turn(scope, url, ["It is in Europe.", "Which is it?"])).statuses,
      [200],
    );
  },
  TIME_LIMIT,
);

for (const [kind, text] of Object.entries(HISTORIES)) {
  story(
    `Ollama drops nothing of a long history of ${kind}, with no tools`,
    async (scope, context) => {
      const { url, server } = await startOllama(scope);
      const { exchanges, usage } = await turn(scope, url, history(text));
      assert.equal(exchanges.at(-1).request.tools, undefined);
      assert.doesNotMatch(server.errors(), /truncating input/);
      context.diagnostic(`${usage.prompt_tokens} of ${CONTEXT} tokens`);

      // That line is what it logs when it does drop something.
      const messages = history(text).map((content, at) => ({
        role: at % 2 ? "assistant" : "user",
        content,
      }));
      const body = JSON.stringify({ model: "scripted", messages, max_tokens: 1 });
      fetch(`${url}/v1/chat/completions`, { method: "POST", body }).catch(() => {});
      await until("a truncation", () => server.errors().includes("truncating input"));
    },
    TIME_LIMIT,
  );
}
