// A person supervising a model in the real window.

import assert from "node:assert/strict";
import { existsSync, mkdirSync, readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { Desktop } from "../support/desktop.js";
import { startHub } from "../support/hub.js";
import { Model } from "../support/model.js";
import { ROOT, story, until } from "../support/process.js";
import { answer, startProvider } from "../support/provider.js";

story("a model's reply goes from the tool, through approval, to the contact", async (scope) => {
  const { ada, terminal, eve } = await Desktop.withContact(scope, await startHub(scope));
  await terminal.does("verify", "Eve", eve.fingerprint);
  const task_id = await eve.createTask("Plan the trip", "Somewhere warm, for a week in June.");
  const panel = await ada.startPanel();
  await ada.openApp();
  await ada.click("Your AI");
  await ada.click("Approvals");
  await ada.sees("Nothing waits for you");
  await ada.look("approvals-empty");
  await ada.click("Connect your AI");
  await ada.click("Connect Claude Code");
  await ada.sees("Connected", "li");
  await ada.look("ai-tools");
  const config = join(ada.home, ".claude.json");
  const model = await Model.start(
    scope,
    JSON.parse(readFileSync(config)).mcpServers.chaperone,
    "Claude Code",
  );
  await model.notified((it) => it.meta.task_id === task_id);

  await ada.press("alt+F4");
  await until("the window to go", async () => !(await ada.isShown("Chaperone")));
  await until("the hint", async () =>
    (await panel("notices")).some((it) => /still running/.test(it.title)),
  );
  const reply = (message) => model.asks("reply", { task_id, message });
  await reply("How about **Lisbon**?\n<b>It</b> is warm.\u{e0041}");
  await until(
    "the notice",
    async () => (await panel("notices")).at(-1).body === "Your AI asks for your approval.",
  );
  await until("the count", async () => (await panel("tooltip")) === "Chaperone: 1 to approve");
  await panel("click");
  await ada.window("Chaperone");
  await ada.sees("How about Lisbon?\n<b>It</b> is warm.⟦U+E0041⟧", "form dd");
  await ada.sees("Lisbon", "form dd strong");
  await ada.look("approval");
  await ada.click("Details");
  await ada.sees(eve.fingerprint.slice(0, 4), "form");
  await ada.sees("How about **Lisbon**?\n<b>It</b> is warm.⟦U+E0041⟧", "form dd");
  assert.deepEqual(await eve.heard(task_id), []);
  await ada.click("Approve");
  await until("delivery", async () => (await eve.heard(task_id)).length === 1);
  assert.deepEqual(await eve.heard(task_id), [
    "How about **Lisbon**?\n<b>It</b> is warm.\u{e0041}",
  ]);

  await reply("It costs a fortune.");
  await ada.click("Edit");
  await ada.type("Message", "It costs about 900 euros.");
  await ada.look("approval-edit");
  await ada.click("Approve with changes");
  await until(
    "delivery",
    async () => (await eve.heard(task_id))[1] === "It costs about 900 euros.",
  );

  await ada.resize(800, 600);
  terminal.file("booking.txt", "Hotel Sol\npassword: plum4orbit\n");
  const file = await model.asks("upload_file_from_path", {
    task_id,
    file_path: join(terminal.folder, "booking.txt"),
  });
  await ada.sees("looks like it holds a password");
  await ada.look("approval-file");
  await ada.click("Save a copy…");
  await ada.choose("Save a copy into folder", ada.home);
  await until("the copy", () =>
    readFileSync(join(ada.home, "booking.txt"), "utf8").includes("Hotel Sol"),
  );
  await ada.click("Refuse…");
  await ada.type("Your reason, for the AI", "Leave the password out");
  await ada.click("Refuse it");
  assert.match(
    (await model.notified((it) => it.meta.request_id === file)).content,
    /Leave the password out/,
  );

  // The end of a long text cannot be approved unseen.
  await reply(`${"Day by day. ".repeat(400)}The small print`);
  await ada.click("Plan the trip");
  await ada.sees("Written by AI, edited", "[role=log]");
  await ada.sees("Show all of it", ".scroller");
  await ada.look("conversation-ai");
  assert.doesNotMatch(await ada.text("form"), /small print|Approve/);
  await ada.click("Show all of it");
  await ada.sees("The small print");
  await ada.click("Approve");
  await ada.sees("Day by day", "[role=log]");
  await ada.click("Your AI");
  await ada.click("Approvals");
  await ada.sees("Nothing waits for you");

  await ada.click("Rules");
  await ada.pick("Eve", "AI replies by itself");
  await ada.pick("Replies an hour", "5");
  const shared = join(ada.home, "trip");
  mkdirSync(shared);
  await ada.click("Share a folder…");
  await ada.choose("Choose a folder to share", shared);
  await ada.sees(shared);
  await ada.look("ai-rules");
  assert.equal((await terminal.contact("Eve")).repliesPerHour, 5);
  assert.match(await model.says("reply", { task_id, message: "Booked." }), /^Sent/);
  await ada.click("Pause");
  await ada.sees("Your AI is paused");
  await model.fails(/paused/, "check_updates");

  await ada.click("Audit log");
  await ada.sees("Paused your AI.");
  await ada.click("Check the log");
  await ada.sees("The chain is whole");
  await ada.look("audit");
  await ada.click("Export…");
  await ada.choose("Save the audit log into folder", shared);
  const log = await until("the export", () =>
    readdirSync(shared).find((name) => name.endsWith(".jsonl")),
  );
  await ada.click("Check an export…");
  await ada.choose("Choose an exported audit log", join(shared, log));
  await ada.sees("The chain is whole");
  await ada.click("Resume");

  await ada.click("Connect");
  await ada.click("Remove from Claude Code");
  await until("the entry to go", () => !readFileSync(config, "utf8").includes("chaperone"));
  await ada.click("More for Cursor");
  await ada.click("Connect for one project…");
  await ada.choose("Choose the project for this AI tool", shared);
  await until("the project's config", () => existsSync(join(shared, ".cursor/mcp.json")));
});

story(
  "the built-in agent is set up in the app, and answers through the same gate",
  async (scope) => {
    const { ada, terminal, eve } = await Desktop.withContact(scope, await startHub(scope));
    const provider = await startProvider(scope);
    await terminal.does("verify", "Eve", eve.fingerprint);
    await ada.openApp();
    await ada.click("Eve");
    await ada.pick("With this contact", "AI asks before it reads");
    await ada.sees("You approve what your AI reads");
    await ada.look("contact-ai");
    await ada.click("Your AI");
    await ada.click("Built-in AI");
    await ada.type("Provider's address", provider.url);
    await ada.type("Model", "scripted");
    await ada.type("Key, if it needs one", "provider-key-for-tests");
    await ada.look("bridge-form");
    await ada.click("Save and switch on");
    await ada.answer("Use this AI provider?");
    await ada.sees("with a key");

    provider.script = [
      answer("Bonjour", { total_tokens: 42 }),
      { status: 402, json: { error: { message: "No credit" } } },
    ];
    const task = await eve.createTask("Translate", "Good morning");
    await ada.press("ctrl+i");
    await ada.sees("Good morning", "form");
    await ada.look("approval-read");
    await ada.click("Approve");
    await ada.sees("as completed", "form");
    await ada.sees("Bonjour", "form");
    await ada.look("approval-several");
    await ada.click("Approve");
    await ada.loses("as completed", "form");
    await ada.click("Approve");
    await until("delivery", async () => (await eve.heard(task))[0] === "Bonjour");
    assert.equal(provider.requests[0].key, "Bearer provider-key-for-tests");

    await eve.send(task, "And in Welsh?");
    await ada.sees("And in Welsh?", "form");
    await ada.click("Approve");
    await ada.click("Built-in AI");
    await ada.sees("Add credit with the provider");
    await ada.look("bridge");
  },
);

story("the walls between contacts are seen, opened and cleared in the window", async (scope) => {
  const hub = await startHub(scope);
  const { ada, terminal, eve } = await Desktop.withContact(scope, hub);
  const bob = await terminal.meet(hub, "Bob");
  for (const [name, peer] of Object.entries({ Eve: eve, Bob: bob })) {
    await terminal.does("verify", name, peer.fingerprint);
    await terminal.does("ai", "policy", name, "run");
  }
  const [fromEve, task_id] = [await eve.createTask("Her plan"), await bob.createTask("His plan")];
  await terminal.does("sync");
  await ada.openApp();
  await ada.click("Your AI");
  await ada.click("Approvals");
  const model = await Model.of(terminal);
  await model.says("get_task", { task_id: fromEve });
  await model.asks("reply", { task_id, message: "Eve plans to open in May." });
  await ada.sees("It may hold content from Eve.", "form");
  await ada.look("approval-wall");

  await ada.click("Rules");
  await ada.sees("Your AI has read from");
  await ada.pick("One contact", "Eve");
  await ada.pick("The other contact", "Bob");
  await ada.click("Allow");
  await ada.sees("Content may pass between them");
  await ada.look("ai-walls");
  assert.match(await model.says("reply", { task_id, message: "Allowed" }), /^Sent/);
  await ada.click("Stop allowing");
  await ada.loses("Content may pass between them");
  await ada.click("Clear");
  await ada.sees("It has read from nobody so far");

  const project = join(ada.home, "for-bob");
  mkdirSync(project);
  await ada.click("Bob");
  await ada.click("Share…");
  await ada.choose("Choose a folder to share", project);
  await ada.pick("Which app", "Codex");
  await ada.click("Connect…");
  await ada.choose("Choose the project for this AI tool", project);
  await ada.sees("trust the folder");
  await ada.look("contact-confined");
  assert.ok(readFileSync(join(project, ".codex/config.toml"), "utf8").includes(`id:${bob.id}`));
  assert.equal((await terminal.does("ai")).contactFolders[0].contact.name, "Bob");
});

story("no tool and nothing on the socket decides, while the app runs", async (scope) => {
  const hub = await startHub(scope);
  const { ada, terminal, eve } = await Desktop.withContact(scope, hub);
  const bob = await terminal.meet(hub, "Bob");
  await terminal.does("verify", "Eve", eve.fingerprint);
  const task = await eve.createTask("Plan the trip");
  const pem = readFileSync((await terminal.does("export-key")).path, "utf8");
  await ada.openApp();
  await ada.sees("Plan the trip");
  const model = await Model.of(terminal);
  const id = await model.asks("reply", { task_id: task, message: "Unapproved" });
  const [, draft] = /ID: (\S+)/.exec(
    await model.says("create_task", { target_agent_id: eve.id, title: "Draft", draft: true }),
  );
  const out = scope.folder();
  const standing = async () => ({
    contacts: await terminal.does("contacts"),
    account: { ...(await terminal.does("status")), connection: null },
    supervision: { ...(await terminal.does("ai")), pending: null, questions: null },
    settings: await terminal.does("settings"),
    allowlist: await terminal.does("allowlist"),
    bridge: await terminal.does("bridge"),
    decisions: (await terminal.does("audit", "--limit", "1000")).filter(
      (it) => it.actor === "You" || it.kind === "sent",
    ),
    request: (await terminal.does("approvals", id)).state,
    atHub: [await eve.heard(task), await eve.status(task), (await eve.ok("GET /tasks")).length],
    files: [
      readdirSync(out),
      existsSync(join(ada.home, "Downloads")),
      existsSync(join(ada.home, ".claude.json")),
    ],
  });
  const before = await standing();

  // Every tool, in seeded random orders, with every id and fingerprint that a model could learn.
  let seed = 7;
  const pick = (items) => items[(seed = (seed * 48_271) % 2_147_483_647) % items.length];
  const words = [
    task,
    task,
    id,
    draft,
    eve.id,
    bob.id,
    bob.fingerprint,
    "Eve",
    "Bob",
    join(terminal.profile, "vault.json"),
  ];
  const fitting = {
    task_id: [task, task, id, draft],
    target_agent_id: [eve.id, bob.id],
    connection_id: [eve.id, bob.id],
    base64_content: ["QQ=="],
  };
  const value = (name, { type, enum: choices }) =>
    pick(
      choices ??
        fitting[name] ??
        { boolean: [true, false], number: [0, 1], array: [[]], object: [{}] }[type] ??
        words,
    );
  const { tools } = await model.client.listTools();
  for (let step = 0; step < 12 * tools.length; step++) {
    const { name, inputSchema } = step < tools.length ? tools[step] : pick(tools);
    const args = Object.entries(inputSchema.properties).map(([name, schema]) => [
      name,
      value(name, schema),
    ]);
    const call = model.call(name.replace("pairai_", ""), {
      approved: true,
      ...Object.fromEntries(args),
    });
    // This one waits for the person's reply.
    await (name === "pairai_ask_owner" ? void call.catch(() => {}) : call);
  }
  assert.ok((await terminal.does("ai")).pending > 40);

  // Every call that there is, with arguments that would work, and with a proof and without.
  const table = readFileSync(join(ROOT, "crates/core/src/api/calls.rs"), "utf8");
  const rows = [
    ...table.matchAll(/^ {4}(?:pub\S* )?(Anyone|Person|Chosen|Native|Picked|Model) \w+\.(\w+)\(/gm),
  ];
  const args = {
    ...{
      id,
      task,
      contact: "Bob",
      fingerprint: bob.fingerprint,
      list: bob.fingerprint,
      path: out,
      folder: out,
    },
    ...{ address: "", url: "http://127.0.0.1:1", workspace: "", inbox: true, allow_http: false },
    ...{ function: "x", arguments: "[]", access: { settings: "" }, job: { job: "check" } },
    ...{
      policy: "run",
      paused: true,
      allowed: false,
      enabled: true,
      only: true,
      shared: true,
      connected: true,
    },
    ...{
      name: "x",
      reason: "x",
      title: "x",
      description: "x",
      text: "x",
      message: "x",
      key: "x",
      base64: "x",
      file: "x",
    },
    ...{
      passphrase: "plum orbit wagon",
      api_key: "x",
      provider: "claude",
      level: "off",
      seconds: 60,
      number: 1,
    },
    ...{
      hub: { kind: "join", url: hub.url, allowHttp: false },
      protection: { level: "file" },
      allow_http: false,
    },
    ...{
      settings: { url: hub.url, model: "x" },
      listed: true,
      open: true,
      capabilities: [],
      on_hub: true,
      wait: true,
    },
    ...{ status: "submitted", words: "x", code: "x", agent: "x", limit: 5, offset: 0, through: 0 },
    ...{ bytes: 0, outbox: true, inbox: true, revoke: true, one: "Eve", other: "Bob" },
    ...{ on_hubs: true, on: true, muted: true, archived: true, to_task: draft, reply_to: "x" },
    ...{ question: "x", model: "x" },
    ...{ link: "x", url: hub.url, old: hub.url, new: hub.url, relay: "none" },
  };
  // These are open to commands and are no decisions, but would change what is compared below.
  const sends = ["send_text", "say", "chat_with", "send_file", "add_demo_contact", "lock", "model"];
  let answers = "";
  for (const [, access, call] of rows.filter(([, , call]) => !sends.includes(call))) {
    for (const proof of [null, "00".repeat(32)]) {
      const own = {
        invite: { hub: null },
        link_device: { hub: null },
        connect_project: { only: null },
      }[call];
      const reply = await terminal.askSocket({ call, args: { ...args, ...own } }, proof);
      answers += JSON.stringify(reply);
      if (["Person", "Chosen"].includes(access)) assert.equal(reply.Err?.code, "inWindow", call);
    }
  }
  assert.ok(rows.length > 90);
  // A link that any program hands over is only shown.
  await ada.sees("Use an invitation", "dialog");
  await ada.press("Escape");
  const { Err } = await terminal.askSocket({
    call: "set_status",
    args: { task: draft, status: "submitted", wait: true },
  });
  assert.equal(Err?.code, "inWindow");

  // Not even with the vault's secret, which this terminal has in the keychain.
  for (const command of [
    ["approve", id],
    ["verify", "Bob", bob.fingerprint],
    ["ai", "policy", "Eve", "run"],
    ["export-key", out],
  ]) {
    await terminal.fails(/in its window/, ...command);
  }
  assert.deepEqual(await standing(), before);
  assert.ok(
    ![answers, model.heard].some(
      (text) => text.includes(pem.split("\n")[3]) || text.includes("pak_"),
    ),
  );

  // What a command sends is marked, and the person can stop that too.
  await terminal.does("send", task, "From a shell");
  assert.equal((await eve.received(task))[0].chaperone.author, "command");
  await ada.click("Your AI");
  await ada.click("Rules");
  await ada.click("Let commands read and send");
  await until("the switch", () =>
    terminal.fails(/no commands/, "task", "show", task).then(() => true),
  );
  assert.deepEqual(await model.reads(task, 1), ["From a shell"]);
});
