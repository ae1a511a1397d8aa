// What a model may read and send, and how the person decides.

import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import {
  mkdirSync,
  readFileSync,
  realpathSync,
  renameSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { Model, fenced, supervised } from "../support/model.js";
import { Person } from "../support/person.js";
import { story, until } from "../support/process.js";

const sha256 = (content) => createHash("sha256").update(content).digest("hex");
const fieldsOf = ({ fields }) => fields.map(({ name, value }) => `${name}: ${value}`);

story("an unverified contact never reaches a model", async (scope) => {
  const { ada, eve, task, model } = await supervised(scope, { verified: false });
  await eve.send(task, "Secret words");
  const { fileId } = await eve.upload(task, "secret-name.txt", "Secret bytes");
  await until("all three", async () => /unverified.*: 3\./.test(await model.says("check_updates")));
  assert.deepEqual(await model.gets("list_tasks"), []);
  await model.gets("list_connections");
  for (const tool of ["get_task", "download_file", "reply", "approve_task", "delete_task"]) {
    await model.fails(/not verified/, tool, { task_id: task, file_id: fileId, message: "Hi" });
  }
  await model.fails(/not verified/, "create_task", { target_agent_id: eve.id, title: "Hi" });
  assert.doesNotMatch(model.heard, /secret|trip|warm|\bEve\b/i);
  assert.deepEqual(await ada.does("approvals"), []);

  await ada.does("verify", "Eve", eve.fingerprint);
  await model.notified((it) => it.content.includes("Secret words"));
  await ada.does("ai", "policy", "Eve", "off");
  await model.fails(/keeps this contact away/, "get_task", { task_id: task });

  // The person's own draft is theirs alone.
  await ada.does("ai", "policy", "Eve", "run");
  const { taskId } = await ada.does("task", "new", "Eve", "Unsure", "--draft");
  await model.fails(/no task/, "update_status", { task_id: taskId, status: "submitted" });
  assert.deepEqual(
    (await model.gets("list_tasks")).map((it) => it.id),
    [task],
  );
});

story("a reply waits, survives a restart, and goes once as it was approved", async (scope) => {
  const { ada, eve, task, model, daemon } = await supervised(scope);
  const reply = (message) => model.asks("reply", { task_id: task, message });
  const [first, second, third] = [
    await reply("Lisbon\u202e"),
    await reply("Oslo"),
    await reply("Mars"),
  ];
  assert.equal(await reply("Oslo"), second);
  await model.asks("update_status", { task_id: task, status: "working" });
  const done = await model.asks("update_status", { task_id: task, status: "completed" });
  assert.match(daemon.errors(), /Something waits for your approval/);

  await daemon.stop("SIGKILL");
  await ada.daemon();
  const waiting = await ada.does("approvals");
  assert.deepEqual(
    waiting.map((it) => it.id),
    [first, second, third, done],
  );
  const { contact, fingerprint, client, summary } = waiting[0];
  assert.deepEqual(
    [contact, fingerprint, client, summary],
    [eve.id, eve.fingerprint, "Test tool", "Send a message to Eve"],
  );
  assert.match((await ada.run(["approvals", first])).stdout, /\| Lisbon\\u202e\n/);
  assert.deepEqual([await eve.heard(task), await eve.status(task)], [[], "submitted"]);

  const twice = await Promise.all([1, 2, 3].map(() => ada.run(["approve", first])));
  assert.deepEqual(twice.map((it) => it.status).sort(), [0, 1, 1]);
  await ada.does("approve", second, "--text", "Oslo, in June");
  await ada.does("refuse", third, "Too", "far");
  await ada.fails(/no longer waits/, "approve", third);
  await ada.fails(/can be edited/, "approve", done, "--text", "failed");
  await ada.does("approve", done);
  await ada.does("send", task, "From me");
  assert.deepEqual(
    (await eve.received(task)).map((it) => [it.body, it.chaperone.author]),
    [
      ["Lisbon\u202e", "model"],
      ["Oslo, in June", "edited"],
      ["From me", "person"],
    ],
  );
  assert.equal(await eve.status(task), "completed");
  const { messages } = await ada.does("task", "show", task);
  assert.deepEqual(
    messages.map((it) => it.author),
    ["model", "edited", "person"],
  );

  const { content } = await model.notified((it) => it.meta.request_id === third);
  assert.match(content, /"reason":"Too far"/);
  assert.match(await model.says("check_updates"), /"reason":"Too far"/);

  // Editing a model's draft is not undone by approving what the model had asked.
  const drafting = { target_agent_id: eve.id, title: "Theirs", draft: true };
  const [, draft] = /ID: (\S+)/.exec(await model.says("create_task", drafting));
  const submit = await model.asks("update_status", { task_id: draft, status: "submitted" });
  assert.equal((await ada.does("task", "edit", draft, "--title", "Mine")).author, "edited");
  await ada.fails(/no longer waits/, "approve", submit);

  // A restored backup cannot send again what was approved after it was made.
  const late = await reply("Once only");
  const { path } = await ada.does("backup");
  const restored = new Person(scope, "Ada");
  await restored.does("--offline", "restore", path);
  await restored.fails(/no longer waits/, "--offline", "approve", late);
  assert.ok((await restored.does("audit", "check")).entries > 10);
});

story("nothing that was allowed for one key goes to the next", async (scope) => {
  const { hub, ada, eve, task, model, daemon } = await supervised(scope, { verified: false });
  await ada.does("ai", "policy", "Eve", "ask-to-send");
  assert.equal(fenced((await model.gets("get_task", { task_id: task })).title).trust, "unverified");
  const queued = await model.asks("reply", { task_id: task, message: "Approved offline" });
  const status = await model.asks("update_status", { task_id: task, status: "working" });
  const waiting = await model.asks("reply", { task_id: task, message: "Still waiting" });
  await ada.does("ai", "policy", "Eve", "run");
  await daemon.stop();
  for (const id of [status, queued]) await ada.does("--offline", "approve", id);

  await eve.changeKey(hub);
  await ada.daemon();
  await until("the alarm", async () => (await ada.contact("Eve")).trust === "changed");
  await model.fails(/key of this contact has changed/, "reply", { task_id: task, message: "Hi" });
  await ada.fails(/no longer waits/, "approve", waiting);
  assert.equal((await ada.does("accept", "Eve", eve.fingerprint)).policy, "off");
  assert.equal((await ada.does("verify", "Eve", eve.fingerprint)).policy, "askToSend");
  assert.equal((await ada.does("task", "retry", task)).failed, 1);
  await ada.does("send", task, "A fresh start");
  assert.deepEqual(
    [await eve.heard(task), await eve.status(task)],
    [["A fresh start"], "submitted"],
  );

  // The task came under the first key, which nobody ever checked.
  await ada.does("approve", await model.asks("get_task", { task_id: task }, /never verified/));
  assert.equal(fenced((await model.gets("get_task", { task_id: task })).title).trust, "unverified");
});

story("a model reads only what the person was shown and approved", async (scope) => {
  const { ada, eve, model } = await supervised(scope);
  await model.says("check_updates");
  await ada.does("ai", "policy", "Eve", "ask-always");
  const request = () => until("a request", async () => (await ada.does("approvals"))[0]);
  const task = await eve.createTask("Second", "Hidden at first");
  const first = await request();
  assert.deepEqual(fieldsOf(first), ["title: Second", "description: Hidden at first"]);
  await eve.send(task, "Slipped in later");
  const { fileId } = await eve.upload(task, "note.txt", "Hidden in a file");
  await until("the file", async () => /you read them: 3/.test(await model.says("check_updates")));
  assert.equal(await model.asks("get_task", { task_id: task }), first.id);
  assert.equal(await model.asks("approve_task", { task_id: task }), first.id);
  await model.gets("list_tasks");
  assert.doesNotMatch(model.heard, /Hidden|Second/);

  await ada.does("approve", first.id);
  await model.notified((it) => it.content.includes("Hidden at first"));
  const second = await request();
  assert.deepEqual(fieldsOf(second), [
    "message from Eve: Slipped in later",
    "file from Eve: note.txt",
    "content: Hidden in a file",
  ]);
  assert.equal(await model.asks("download_file", { task_id: task, file_id: fileId }), second.id);
  await ada.does("refuse", second.id);
  await ada.does("ai", "policy", "Eve", "run");
  await eve.send(task, "Welcome");
  assert.deepEqual(await model.reads(task, 1), ["Welcome"]);
  await model.fails(/not to show you/, "download_file", { task_id: task, file_id: fileId });
  assert.doesNotMatch(model.heard, /Slipped|note\.txt/);
});

story(
  "a model that is let run stops at its budget, at credentials, and at the pause",
  async (scope) => {
    const { ada, eve, task, model, daemon } = await supervised(scope);
    const task_id = task;
    await ada.fails(/1 to 10,000/, "ai", "policy", "Eve", "run", "--replies-per-hour", "0");
    await ada.does("ai", "policy", "Eve", "run", "--replies-per-hour", "2");

    const token = `ghp_${"a1B".repeat(12)}`;
    const pem = readFileSync((await ada.does("export-key")).path);
    const file = (filename, content) => ({
      task_id,
      filename,
      mime_type: "text/plain",
      base64_content: Buffer.from(content).toString("base64"),
    });
    const held = [
      await model.asks("reply", { task_id, message: `Use ${token}` }, /token/),
      await model.asks("create_task", { target_agent_id: eve.id, title: token }, /token/),
      await model.asks("upload_file", file("notes.txt", pem), /private key/),
      await model.asks(
        "upload_file",
        file("notes.txt", Buffer.from(`${token}`, "utf16le")),
        /token/,
      ),
      await model.asks("upload_file", file(".env", "A=1"), /file of credentials/),
      await model.asks("update_status", { task_id, status: "working" }, /before it/),
    ];
    for (const tool of ["discover_agents", "connect", "connect_directly"]) {
      await model.fails(/hub would read it/, tool, { query: token, code: token, agent_id: token });
    }
    assert.deepEqual(
      (await ada.does("approvals")).map((it) => it.risky),
      [true, true, true, true, true, false],
    );
    for (const id of held) await ada.does("refuse", id);

    assert.equal(
      await model.says("update_status", { task_id, status: "working" }),
      "The task is working.",
    );
    const three = await Promise.all(
      ["A", "B", "C"].map((message) => model.says("reply", { task_id, message })),
    );
    assert.equal(three.filter((it) => it.startsWith("Sent")).length, 2);
    await daemon.stop();
    await ada.daemon();
    await model.asks("reply", { task_id, message: "D" }, /budget of 2/);
    assert.equal((await eve.heard(task)).length, 2);

    await ada.does("ai", "pause");
    await eve.send(task, "During the pause");
    await until("the message", async () => (await ada.reads(task)).length === 3);
    for (const tool of [
      "check_updates",
      "get_task",
      "reply",
      "get_profile",
      "generate_pairing_code",
    ]) {
      await model.fails(/paused all models/, tool, { task_id, message: "E" });
    }
    assert.doesNotMatch(model.heard, /During/);
    await ada.does("ai", "resume");
    await model.notified((it) => it.content.includes("During the pause"));
  },
);

story("a file from disk needs approval, unless it really is in a shared folder", async (scope) => {
  const { ada, eve, task } = await supervised(scope);
  const [shared, beside] = ["open", "open-not"].map((name) => join(ada.folder, name));
  for (const folder of [shared, beside]) mkdirSync(folder);
  ada.file("open/in.txt", "Inside");
  const outside = ada.file("open-not/out.txt", "As it was");
  symlinkSync(outside, join(shared, "link.txt"));
  symlinkSync(beside, join(shared, "door"));
  await ada.does("ai", "policy", "Eve", "run");
  await ada.fails(/not a folder/, "ai", "share", outside);
  await ada.does("ai", "share", "open");
  const model = await Model.of(ada, "Test tool", shared);
  const send = (file_path) => ["upload_file_from_path", { task_id: task, file_path }];

  assert.equal((await model.gets(...send("in.txt"))).delivery, "sent");
  const held = [];
  for (const path of ["link.txt", "door/out.txt", "../open-not/out.txt", "~/open-not/out.txt"]) {
    held.push(await model.asks(...send(path), /not in a shared folder/));
  }
  await model.fails(/profile/, ...send(join(ada.profile, "vault.json")));
  await model.fails(/not a regular file/, ...send("/dev/zero"));
  await model.fails(/Could not read/, ...send("missing.txt"));

  writeFileSync(outside, "Changed since");
  assert.deepEqual(fieldsOf(await ada.does("approvals", held[0])), [
    "name: link.txt",
    "type: text/plain",
    "size: 9 bytes",
    `read from: ${realpathSync(outside)}`,
    `SHA-256: ${sha256("As it was")}`,
    "content: As it was",
  ]);
  assert.equal(
    readFileSync((await ada.does("approvals", held[0], "--save", "copy")).path, "utf8"),
    "As it was",
  );
  await ada.does("approve", held[0]);
  assert.deepEqual(
    (await eve.received(task)).map((it) => `${it.data}`),
    ["Inside", "As it was"],
  );

  // A link in the shared folder's own place shares nothing.
  renameSync(shared, `${shared}-old`);
  symlinkSync(beside, shared);
  await model.asks(...send(join(shared, "out.txt")), /not in a shared folder/);
  assert.deepEqual((await ada.does("ai", "unshare", shared)).folders, []);
});

story(
  "the audit log has each reading, sending, decision, rejection and change of trust",
  async (scope) => {
    const { hub, ada, eve, task, model } = await supervised(scope);
    const { id } = await eve.send(task, "Private question");
    await model.reads(task, 1);
    await ada.does(
      "approve",
      await model.asks("reply", { task_id: task, message: "Private answer" }),
    );
    const [{ chaperone }] = await eve.received(task);
    await eve.ok(`POST /tasks/${task}/messages`, {
      ...(await eve.ok(`GET /tasks/${task}/messages`))[0],
      id: undefined,
    });
    await until("the rejection", async () => (await ada.reads(task)).length === 3);
    await ada.does("revoke", "Eve");
    await hub.kill();

    const log = (await ada.does("audit", "--limit", "1000")).reverse();
    const has = (kind, actor, text, item) =>
      assert.ok(
        log.some(
          (it) =>
            it.kind === kind &&
            it.actor === actor &&
            text.test(it.text) &&
            (!item || it.items.includes(item)),
        ),
        `${kind} ${text}`,
      );
    has("trust", "Chaperone", /checked their key/, `key ${eve.fingerprint}`);
    has("read", "AI: Test tool", /Read a task/, `${id} ${sha256("Private question")}`);
    has("request", "AI: Test tool", /Send a message to Eve/);
    has("decision", "You", /^Approved/);
    has("sent", "AI: Test tool", /message/, `${chaperone.id} ${sha256("Private answer")}`);
    has("rejection", "Chaperone", /replay/);
    has("trust", "Chaperone", /revoked/);

    // Anyone can work the chain out from the documented form.
    let head = "";
    for (const { seq, at, kind, actor, contact, task, text, items, hash } of log) {
      assert.equal(
        hash,
        (head = sha256(JSON.stringify([head, seq, at, kind, actor, contact, task, text, items]))),
      );
    }
    assert.deepEqual(await ada.does("audit", "check"), { entries: log.length, head });

    const { path } = await ada.does("audit", "export");
    const lines = readFileSync(path, "utf8").trim().split("\n");
    assert.doesNotMatch(lines.join(), /Private|trip/);
    await ada.does("ai", "pause");
    const copy = (lines) => ada.file("copy.jsonl", `\ufeff${lines.join("\r\n")}`);
    assert.equal((await ada.does("audit", "check", copy(lines))).head, head);
    await ada.fails(
      /entry 2 was changed/,
      "audit",
      "check",
      copy(lines.with(2, lines[2].replace("checked", "skipped"))),
    );
    await ada.fails(/entry 3 was changed/, "audit", "check", copy(lines.toSpliced(3, 1)));
    await ada.fails(/is missing/, "audit", "check", copy(lines.slice(0, -1)));
    const { seq, at, kind, actor, contact, items } = log[0];
    const hash = sha256(JSON.stringify(["", seq, at, kind, actor, contact, null, "Forged", items]));
    const forged = [
      { version: 1, entries: 1, head: hash },
      { ...log[0], text: "Forged", hash },
    ];
    await ada.fails(
      /does not begin with/,
      "audit",
      "check",
      copy(forged.map((it) => JSON.stringify(it))),
    );
  },
);

story(
  "with commands stopped, a shell with no passphrase can neither read nor send",
  async (scope) => {
    const { ada, task, model } = await supervised(scope, { locked: true });
    const shell = new Person(scope, "Shell", { CHAPERONE_HOME: ada.profile });
    const id = await model.asks("reply", { task_id: task, message: "Hello" });
    await shell.does("task", "show", task);
    await shell.fails(/passphrase/, "approve", id);
    await shell.fails(/passphrase/, "ai", "policy", "Eve", "run");

    await ada.does("ai", "commands", "off");
    await shell.fails(/passphrase/, "task", "show", task);
    const { Err } = await shell.askSocket({
      call: "send_text",
      args: { task, text: "Hi", wait: true },
    });
    assert.equal(Err.code, "locked");
    await ada.does("send", task, "From me");
    assert.deepEqual(await model.reads(task, 1), ["From me"]);
  },
);
