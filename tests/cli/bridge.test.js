// The built-in agent in a daemon, against a scripted endpoint.

import assert from "node:assert/strict";
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { startHub } from "../support/hub.js";
import { leaks } from "../support/leaks.js";
import { fenced } from "../support/model.js";
import { pairWithTask } from "../support/peer.js";
import { Person } from "../support/person.js";
import { story, until } from "../support/process.js";
import { KEY, answer, bridged, calls, startProvider } from "../support/provider.js";

const results = ({ messages }) =>
  messages.filter((it) => it.role === "tool").map((it) => it.content);

story("it reads a file, uses tools, answers, completes, and reports the cost", async (scope) => {
  const flags = ["--system-prompt", "Be brief.", "--image-model", "painter"];
  const { hub, provider, ada, eve, becomes } = await bridged(scope, "run", ...flags);
  const bob = await ada.meet(hub, "Bob");
  const stranger = await bob.createTask("From nobody verified");
  const cat = await ada.meet(hub, "Cat");
  await ada.does("verify", "Cat", cat.fingerprint);
  await ada.does("ai", "policy", "Cat", "run");
  const { taskId: other } = await ada.does("task", "new", "Cat", "None of Eve's business");
  const task = await eve.createTask("Sum it", "The file has the numbers");
  const { fileId } = await eve.upload(task, "numbers.txt", Buffer.from("\ufeff2 and 3", "utf16le"));
  await ada.does("sync");

  const costs = [];
  hub.intercept = ({ route, body }) =>
    route.endsWith("/usage") ? { json: costs.push(JSON.parse(body)) } : undefined;
  const picture = { images: [{ image_url: { url: `data:image/png;base64,${btoa("pixels")}` } }] };
  provider.script = [
    calls(
      ["read_file", { file_id: fileId }],
      ["get_task", { task_id: other }],
      ["list_tasks", ""],
      ["create_task", { target_agent_id: cat.id, title: "Passed on" }],
      ["delete_account", {}],
      ["reply", "{broken"],
      ["generate_image", { prompt: "A five", filename: "five.png" }],
    ),
    { json: { choices: [{ message: picture }], usage: { cost: 0.25 } } },
    answer("<think>Private reasoning</think>It is 5.", { total_tokens: 120, cost: 0.5 }),
    answer("You are welcome."),
  ];
  const daemon = await ada.daemon();
  await becomes(task, "completed");
  assert.deepEqual(await eve.heard(task), ["five.png", "It is 5."]);
  assert.deepEqual(costs, [{ cost: 0.75 }]);

  const [first, drawing, last] = provider.requests;
  assert.deepEqual(
    [first.url, first.key, first.model, drawing.model],
    ["/v1/chat/completions", `Bearer ${KEY}`, "scripted", "painter"],
  );
  assert.deepEqual([first.temperature, first.max_tokens, first.tools.length], [0.7, 4096, 15]);
  assert.match(first.messages[0].content, /^Be brief\./);
  assert.deepEqual(fenced(first.messages[1].content), {
    from: "Eve",
    trust: "verified",
    content: "Sum it",
  });
  const [file, elsewhere, , passed, unknown, broken] = results(last);
  assert.equal(fenced(file).content, "2 and 3");
  assert.match(
    `${elsewhere} ${passed} ${unknown} ${broken}`,
    /no task.*pending[^]*no such tool.*not a JSON object/,
  );
  assert.doesNotMatch(JSON.stringify(provider.requests), /business|nobody verified/);
  assert.deepEqual([await bob.heard(stranger), (await cat.ok("GET /tasks")).length], [[], 1]);

  // A follow-up is answered, and a restart answers nothing again.
  await eve.send(task, "Thanks");
  await until("the follow-up", async () => (await eve.heard(task)).length === 3);
  assert.deepEqual(
    provider.requests[3].messages.map((it) => it.role),
    ["system", "user", "assistant", "user"],
  );
  await daemon.stop();
  await ada.daemon();
  provider.script = [answer("Next")];
  await becomes(await eve.createTask("Another"), "completed");
  const { calls: count, tokens, cost } = await ada.does("bridge");
  assert.deepEqual([provider.requests.length, count, tokens, cost], [5, 5, 120, 0.75]);
  assert.deepEqual(leaks([ada.profile], { KEY }), []);
  assert.doesNotMatch(
    JSON.stringify(await ada.does("audit")) + daemon.errors() + ada.log,
    /provider-key/,
  );
});

story("its answer waits for approval, and a refusal's reason gets a better one", async (scope) => {
  const { provider, ada, eve, becomes } = await bridged(scope, "ask-always");
  provider.script = [answer("Go away."), answer("Gladly.")];
  await ada.daemon();
  const task = await eve.createTask("Help me");
  const waiting = (kinds) =>
    until(kinds, async () => {
      const all = await ada.does("approvals");
      return (
        all
          .map((it) => it.kind)
          .sort()
          .join() === kinds && Object.fromEntries(all.map((it) => [it.kind, it]))
      );
    });
  const { read } = await waiting("read");
  assert.equal(provider.requests.length, 0);
  await ada.does("approve", read.id);
  await ada.does("refuse", (await waiting("message,status")).message.id, "Be polite");
  await until("the second try", async () =>
    (await ada.does("approvals")).some((it) => it.fields[0]?.value === "Gladly."),
  );
  assert.match(
    provider.requests[1].messages.at(-1).content,
    /refused this reply.*\nGo away\.\nTheir reason: Be polite/,
  );
  assert.deepEqual(await eve.heard(task), []);
  await ada.does("approve", (await waiting("message,status")).message.id);
  await ada.does(
    "approve",
    (
      await until("completion", async () =>
        (await ada.does("approvals")).find((it) => /completed/.test(it.summary)),
      )
    ).id,
  );
  await becomes(task, "completed");
  assert.deepEqual(await eve.heard(task), ["Gladly."]);
});

story("it retries what may pass, and gives up on what cannot", async (scope) => {
  const { provider, ada, eve, becomes } = await bridged(scope, "run", "--timeout-seconds", "2");
  await ada.daemon();
  const error = (code, message = "No") => ({ error: { code, message } });
  const turn = async (status, ...script) => {
    Object.assign(provider, { script: [...script], requests: [] });
    const task = await eve.createTask("Try");
    await becomes(task, status);
    // A model can set the status before its last reply.
    await until("the end of the script", () => provider.script.length === 0);
    assert.equal(provider.requests.length, script.length);
    return eve.heard(task);
  };
  const problem = (pattern) =>
    until("the problem", async () => pattern.test((await ada.does("bridge")).problem));
  const now = { "retry-after": "0" };

  const slowDown = { status: 429, headers: { "retry-after": "2" }, json: error(429) };
  const script = ["hang", { headers: now, json: error(502) }, slowDown, answer("At last")];
  assert.deepEqual(await turn("completed", ...script), ["At last"]);
  assert.ok(provider.requests[3].at - provider.requests[2].at >= 1990);

  const strict = { status: 400, json: error(null, "Use 'max_completion_tokens' instead") };
  await turn("completed", strict, answer("Fine"));
  assert.equal(provider.requests[1].max_completion_tokens, 4096);

  const [told] = await turn("input-required", { status: 401, json: error(401, `Bad key ${KEY}`) });
  assert.match(told, /^\[Bridge error\]/);
  assert.doesNotMatch(told, /key|401/);
  await problem(/401: Bad key \(the key\).*Check the provider's key/);
  await turn("input-required", { status: 402, json: error(402) });
  await problem(/Add credit/);
  await turn("input-required", { status: 307, headers: { location: provider.url } });
  await problem(/redirect/);
  await turn("input-required", ...Array(4).fill({ status: 503, headers: now }));
  await turn("input-required", ...Array(11).fill(calls(["list_connections", {}])));
  await problem(/after 10 rounds/);
  await turn(
    "input-required",
    calls(["update_status", { status: "input-required" }]),
    answer("Which?"),
  );
});

story("it keeps to its history budget, and the pause stops it in mid-call", async (scope) => {
  const { provider, ada, eve, becomes } = await bridged(
    scope,
    "run",
    "--max-history-tokens",
    "1000",
  );
  const task = await eve.createTask("Long");
  for (let count = 0; count < 30; count++) await eve.send(task, `Line ${count} ${"x".repeat(200)}`);
  await eve.send(task, `Last ${"y".repeat(50_000)}`);
  await ada.does("sync");
  provider.script = ["hang", answer("Read it")];
  await ada.daemon();
  const { messages } = await until("the call", () => provider.requests[0]);
  const history = messages[1].content;
  assert.ok(history.length <= 4000);
  assert.match(history, /Older messages are left out[^]*Line 28[^]*Line 29/);
  assert.match(history, /Last y+\n<\/untrusted-\w+>\n\[\d+ more bytes.*$/);

  await ada.does("ai", "pause");
  await ada.does("ai", "resume");
  await until("the answer", async () => (await eve.heard(task)).length > 0);
  assert.deepEqual(await eve.heard(task), ["Read it"]);
  await becomes(task, "completed");

  // The key is not handed to another address.
  const other = await startProvider(scope);
  assert.equal((await ada.does("bridge", "setup", "--model", "next")).hasKey, true);
  assert.equal((await ada.does("bridge", "setup", "--url", other.url)).hasKey, false);
  await ada.fails(/temperature is out of range/, "bridge", "setup", "--temperature", "3");
});

story("a contact who floods it cannot run up the bill", async (scope) => {
  const { hub, provider, ada, eve } = await bridged(scope, "ask-to-send");
  const cat = await ada.meet(hub, "Cat");
  await ada.does("verify", "Cat", cat.fingerprint);
  for (let count = 0; count < 15; count++) await eve.createTask(`Flood ${count}`);
  await cat.createTask("Last in line");
  await ada.does("sync");
  provider.script = Array(16).fill(answer("Yes"));
  await ada.daemon();
  await until("Cat's turn", () => JSON.stringify(provider.requests).includes("Last in line"));
  // Each of Eve's tasks leaves a reply and a status waiting, and 20 is the most.
  assert.equal(provider.requests.length, 11);
});

story("it takes over a stock bridge.yaml, with its identity", async (scope) => {
  const { hub, alice, bob, task: old } = await pairWithTask(await startHub(scope));
  await bob.send(old, "Answered by the stock bridge");
  const task = await alice.createTask("Still waiting");
  const [person, provider] = [new Person(scope, "Bob"), await startProvider(scope)];
  mkdirSync(join(person.folder, ".pairai"));
  person.file(
    ".pairai/bridge_private.pem",
    bob.privateKey.export({ type: "pkcs8", format: "pem" }),
  );
  const yaml = `hub_url: ${hub.url}\napi_key: ${bob.apiKey}\nkey_file: ~/.pairai/bridge_private.pem
openrouter_key: '${KEY}'\nmodel: vendor/model # A comment\ntemperature: 0\nsystem_prompt: |\n  Café rules\npoll_interval_ms: 5000\n`;
  person.file(
    ".pairai/bridge.yaml",
    Buffer.from(`\ufeff${yaml.replaceAll("\n", "\r\n")}`, "utf16le"),
  );

  const { settings } = await person.does("bridge", "import", "--url", provider.url);
  assert.deepEqual(
    [settings.model, settings.temperature, settings.systemPrompt],
    ["vendor/model", 0, "Café rules"],
  );
  await person.fails(
    /has no model/,
    "bridge",
    "import",
    person.file("other.yaml", "temperature: 1"),
  );
  await person.fails(
    /not valid YAML/,
    "bridge",
    "import",
    person.file("other.yaml", `openrouter_key: "${KEY}`),
  );
  await person.does("ai", "policy", "Alice", "run");
  provider.script = [answer("Here now")];
  await person.daemon();
  await until("the answer", async () => (await alice.status(task)) === "completed");
  assert.deepEqual([provider.requests.length, provider.requests[0].key], [1, `Bearer ${KEY}`]);
  assert.doesNotMatch(person.log, /provider-key/);
});
