// No result is larger than AI tools pass on whole, and what is left out can be had.

import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { Model, fenced, supervised } from "../support/model.js";
import { Person } from "../support/person.js";
import { story, until } from "../support/process.js";

/** Uses a tool, and checks the size of all that comes back. */
async function small(model, tool, args) {
  const { text, remarks, isError } = await model.call(tool, args);
  assert.ok(!isError && Buffer.byteLength(text + remarks) <= 24_576, text.slice(0, 200));
  return { text, remarks };
}

story("updates, tasks and long messages come in pages, and none is lost", async (scope) => {
  const { ada, eve, task, model } = await supervised(scope);
  const sent = Array.from({ length: 19 }, (_, n) => `Number ${n}. ${"word ".repeat(380)}`);
  sent.splice(3, 0, `Number 99. ${'"é"\n\t'.repeat(20_000)}`);
  for (const text of sent) await eve.send(task, text);
  const description = "Far and wide. ".repeat(3000);
  const described = await eve.createTask("Long", description);
  for (let count = 0; count < 40; count++) await eve.createTask(`Task ${count}`, "x".repeat(400));
  await until("all of them", async () => (await ada.does("task", "list")).length === 42);

  const updates = [];
  while (updates.at(-1) !== "No updates.") updates.push((await small(model, "check_updates")).text);
  assert.match(updates[0], /^More updates, for your next call: \d+/);
  const numbers = (text) => text.match(/Number \d+/g);
  assert.deepEqual(numbers(updates.join()), numbers(sent.join()));

  const listed = new Set();
  for (let offset = "0"; offset;) {
    const { text, remarks } = await small(model, "list_tasks", { offset });
    for (const { id } of JSON.parse(text)) listed.add(id);
    offset = /offset (\d+)/.exec(remarks)?.[1];
  }
  assert.equal(listed.size, 42);

  /** A text, with the rest of it if `page` says that it is cut. */
  async function whole(task_id, page, message_id, start) {
    let text = fenced(start).content;
    const remark = page.remarks?.find((it) => it.includes(`"${message_id}"`));
    for (let offset = remark && /offset (\d+)/.exec(remark)[1]; offset;) {
      const more = JSON.parse(
        (await small(model, "get_task", { task_id, message_id, offset })).text,
      );
      [text, offset] = [text + fenced(more.content).content, more.nextOffset];
    }
    return text;
  }
  const read = [];
  for (let before; before !== null;) {
    const page = JSON.parse((await small(model, "get_task", { task_id: task, before })).text);
    if (page.before) assert.equal(Object.keys(page)[0], "remarks");
    read.unshift(
      ...(await Promise.all(page.messages.map((it) => whole(task, page, it.id, it.content)))),
    );
    before = page.before;
  }
  assert.deepEqual(read, sent);
  const page = JSON.parse((await small(model, "get_task", { task_id: described })).text);
  assert.equal(await whole(described, page, described, page.description), description);
});

story("a small file comes whole, long text in pages, and the rest as a path", async (scope) => {
  const { ada, eve, task, model } = await supervised(scope);
  async function download(name, content) {
    const { fileId } = await eve.upload(task, name, content);
    await until(name, async () => (await ada.reads(task)).includes(`file: ${name}`));
    return async (args) =>
      JSON.parse(
        (await small(model, "download_file", { task_id: task, file_id: fileId, ...args })).text,
      );
  }
  const little = randomBytes(16 * 1024);
  assert.equal((await (await download("little.bin", little))()).data, little.toString("base64"));

  const large = randomBytes(8 * 2 ** 20);
  const getLarge = await download("large.bin", large);
  const { path, data } = await getLarge();
  assert.deepEqual(
    [data, path],
    [undefined, join(ada.folder, "Downloads/Chaperone", eve.id, "large.bin")],
  );
  assert.ok(readFileSync(path).equals(large));
  assert.equal((await getLarge()).path, path);

  const long = "Zeile für Zeile\n".repeat(5000);
  const getLong = await download("long.txt", long);
  let text = "";
  for (let offset = 0; offset !== null;) {
    const page = await getLong({ offset });
    [text, offset] = [text + fenced(page.text).content, page.nextOffset];
  }
  assert.equal(text, long);
  assert.equal(readFileSync((await getLong({ save: true })).path, "utf8"), long);
});

story("a model sends a folder, whose every file is looked at, and gets one", async (scope) => {
  const { hub, ada, task, model } = await supervised(scope);
  const bob = await new Person(scope, "Bob").join(hub);
  await bob.does("pair", (await ada.does("pair")).code);
  await ada.does("verify", "Bob", bob.fingerprint);
  await ada.does("ai", "policy", "Bob", "run");
  const { taskId: task_id } = await ada.does("task", "new", "Bob", "The site");
  mkdirSync(join(ada.folder, "site/deep"), { recursive: true });
  ada.file("site/index.html", "Hello");
  await ada.does("ai", "share", "site");
  await ada.does("ai", "allow", "Eve", "Bob");

  const { fileId } = await model.gets("upload_file_from_path", { task_id, file_path: "site" });
  const { path } = await until("the folder", () => bob.does("file", "get", task_id, fileId));
  assert.equal(readFileSync(join(path, "index.html"), "utf8"), "Hello");
  const back = await bob.does("file", "send", task_id, path);
  const saved = await until("it to come back", () =>
    model.gets("download_file", { task_id, file_id: back.fileId }),
  );
  assert.deepEqual(
    [saved.files, readFileSync(join(saved.path, "index.html"), "utf8")],
    [1, "Hello"],
  );

  // A file out of that folder is known as Bob's wherever it is put.
  await ada.does("ai", "disallow", "Eve", "Bob");
  await ada.does("ai", "clear");
  const copy = await model.asks("upload_file_from_path", {
    task_id: task,
    file_path: ada.file("copy.html", "Hello"),
  });
  assert.equal((await ada.does("approvals", copy)).mayHold[0].name, "Bob");

  ada.file("site/deep/settings.xml", "<password>otter7Marsh</password>");
  await model.asks("upload_file_from_path", { task_id, file_path: "site" }, /a password/);
});

story(
  "it speaks the revision with no handshake, and says what it could not know",
  async (scope) => {
    const { ada, eve, task } = await supervised(scope);
    const start = (name, mode, env) =>
      Model.start(scope, { env: { CHAPERONE_HOME: ada.profile, ...env } }, name, {
        versionNegotiation: { mode },
      });
    const modern = await start("Modern tool", { pin: "2026-07-28" });
    const { tools } = await modern.client.listTools();
    assert.equal(modern.client.getNegotiatedProtocolVersion(), "2026-07-28");
    const { annotations } = tools.find((it) => it.name === "pairai_check_updates");
    assert.equal(annotations.readOnlyHint, false);
    await modern.notified((it) => it.meta.task_id === task);
    await modern.says("get_task", { task_id: task });

    // Its channel needs the handshake.
    const claude = await start("claude-code", "auto", { PAIRAI_CHANNEL_NOTIFICATIONS: "1" });
    assert.equal(claude.client.getNegotiatedProtocolVersion(), "2025-11-25");
    await eve.send(task, "News");
    await claude.notified((it) => it.content.includes("News"));
    const audit = await ada.does("audit");
    const by = (name) =>
      audit
        .filter((it) => it.actor === `AI: ${name}`)
        .map((it) => it.text)
        .join();
    assert.match(by("claude-code"), /Was notified of a new message/);
    assert.match(by("Modern tool"), /may not have shown it/);
    assert.doesNotMatch(by("Modern tool"), /Was notified/);
  },
);

story(
  "the reason that PairAI's client gives for a rejection is shown, as the hub's",
  async (scope) => {
    const { ada, eve, model } = await supervised(scope);
    await eve.ok(`PATCH /connections/${eve.contact.id}`, { approval: "require" });
    const { taskId } = await ada.does("task", "new", "Eve", "Please");
    await eve.ok(`POST /approvals/${taskId}/reject`, { reason: "No time\u001b[2J" });
    const [notice] = await until(
      "the reason",
      async () => (await ada.reads(taskId))[0] && ada.reads(taskId),
    );
    assert.match(notice, /^notice: The hub says.*“No time.?\[2J”$/);
    const { status, rejectionReason } = await model.gets("get_task", { task_id: taskId });
    assert.deepEqual([status, fenced(rejectionReason).from], ["cancelled", "the hub"]);
  },
);
