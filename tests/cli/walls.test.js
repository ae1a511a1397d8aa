// Walls between contacts, as an AI tool and the person at the command line meet them.

import assert from "node:assert/strict";
import { copyFileSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Model, withTwoContacts } from "../support/model.js";
import { Peer } from "../support/peer.js";
import { story, until } from "../support/process.js";

const sends = async (model, task_id, message) =>
  assert.match(await model.says("reply", { task_id, message }), /^Sent/);

story("what a tool has read from one contact goes to another only by approval", async (scope) => {
  const { ada, eve, bob, fromEve, fromBob } = await withTwoContacts(scope);
  let model = await Model.of(ada);
  // To be told that there is news is not to have read it.
  await model.notified((it) => it.meta.task_id === fromBob);
  assert.doesNotMatch(model.heard, /plan/);
  await model.says("get_task", { task_id: fromEve });
  await sends(model, fromEve, "By itself");
  const id = await model.asks("reply", { task_id: fromBob, message: "Eve's plan" }, /another/);
  assert.doesNotMatch(model.heard, /content from/);
  const { why, mayHold } = await ada.does("approvals", id);
  assert.deepEqual(
    [why, mayHold],
    ["It may hold content from Eve.", [{ agentId: eve.id, name: "Eve" }]],
  );
  await ada.does("approve", id);
  assert.deepEqual(await bob.heard(fromBob), ["Eve's plan"]);

  // Neither a restart nor another name makes a tool forget.
  await model.client.close();
  model = await Model.of(ada, "Another tool");
  await model.asks("create_task", { target_agent_id: bob.id, title: "Eve's plan" });
  await model.asks("update_status", { task_id: fromBob, status: "working" });
  assert.match((await ada.run(["ai"])).stdout, /^Read from Eve$/m);

  assert.equal((await ada.does("ai", "allow", "Bob", "Eve")).pairs.length, 1);
  await sends(model, fromBob, "Allowed");
  await ada.fails(/one contact twice/, "ai", "allow", "Bob", "bob");
  assert.deepEqual((await ada.does("ai", "disallow", "Eve", "Bob")).pairs, []);
  await model.asks("reply", { task_id: fromBob, message: "No longer" });

  // A draft keeps its label after the tools' is cleared, and says so to the person.
  const draft = { target_agent_id: bob.id, title: "Later", draft: true };
  const [, task_id] = /ID: (\S+)/.exec(await model.says("create_task", draft));
  assert.deepEqual((await ada.does("ai", "clear")).readFrom, []);
  await sends(model, fromBob, "Afresh");
  await model.asks("update_status", { task_id, status: "submitted" }, /another/);
  assert.match((await ada.reads(task_id))[0], /^notice: .*may hold content from Eve/);

  // What was allowed for a key ends with it.
  await ada.does("ai", "allow", "Bob", "Eve");
  await ada.does("revoke", "Bob");
  assert.deepEqual((await ada.does("ai")).pairs, []);
});

story("the hub reads a model's words only by approval, once it has read", async (scope) => {
  const { hub, ada, fromEve } = await withTwoContacts(scope);
  const model = await Model.of(ada);
  await model.fails(/code/, "connect", { code: "JADE-RAVEN-0001" });
  await model.fails(/./, "connect_directly", { agent_id: "nobody-at-all" });
  const audit = (await ada.does("audit")).map((it) => it.text).join("\n");
  assert.match(audit, /Gave the hub a pairing code/);
  assert.match(audit, /Asked the hub to connect to “nobody-at-all”/);

  await model.says("get_task", { task_id: fromEve });
  const [cat, dan] = await Promise.all(["Cat", "Dan"].map((name) => Peer.register(hub, name)));
  await dan.ok("PATCH /agents/me", { discoverable: true, autoAccept: true });
  const before = hub.requests.length;
  const waiting = [
    await model.asks("discover_agents", { query: "dan" }, /hub would read/),
    await model.asks("connect", await cat.ok("POST /pair/generate")),
    await model.asks("connect_directly", { agent_id: dan.id }),
  ];
  const fromAda = hub.requests.slice(before).filter((it) => it.apiKey !== cat.apiKey);
  assert.deepEqual(
    fromAda.filter((it) => /discover|pair|POST \/connect/.test(it.route)),
    [],
  );
  assert.equal((await model.gets("discover_agents")).total, 1);
  for (const id of waiting) {
    assert.match((await ada.does("approvals", id)).why, /hub would read this.*from Eve/);
    await ada.does("approve", id);
  }
  assert.equal((await model.gets("discover_agents", { query: "dan" })).agents[0].id, dan.id);
  assert.equal((await ada.does("contacts")).length, 4);
});

story("a contact's file keeps its label on the disk", async (scope) => {
  const { ada, eve, bob, fromEve, fromBob } = await withTwoContacts(scope);
  const { fileId } = await eve.upload(fromEve, "plan.txt", "Eve's plan");
  const [shared, forEve] = ["shared", "for-eve"].map((name) => join(ada.folder, name));
  for (const folder of [shared, forEve]) mkdirSync(folder);
  await ada.does("ai", "share", shared);
  await ada.does("ai", "share", forEve, "--contact", "Eve");
  await ada.does("sync");
  const { path } = await ada.does("file", "get", fromEve, fileId, "--out", shared);
  copyFileSync(path, join(shared, "copy.txt"));
  writeFileSync(path, "Eve's plan, edited");
  writeFileSync(join(forEve, "offer.txt"), "For Eve");
  writeFileSync(join(shared, "prices.txt"), "For anyone");

  await ada.does("delete", fromEve, fileId);
  await ada.does("ai", "clear");
  const model = await Model.of(ada);
  const upload = (task_id, file_path) => ["upload_file_from_path", { task_id, file_path }];
  for (const held of [path, "shared/copy.txt", "for-eve/offer.txt", "shared"]) {
    const id = await model.asks(...upload(fromBob, held), /another/);
    assert.equal((await ada.does("approvals", id)).mayHold[0].name, "Eve");
  }
  await model.says(...upload(fromBob, "shared/prices.txt"));
  await model.says(...upload(fromEve, "for-eve/offer.txt"));
  assert.deepEqual(await bob.heard(fromBob), ["prices.txt"]);
  assert.deepEqual(await eve.heard(fromEve), ["offer.txt"]);
});

story("a confined tool runs freely, and nothing shows it that others exist", async (scope) => {
  const { ada, eve, bob, fromEve, fromBob } = await withTwoContacts(scope);
  const free = await Model.of(ada);
  await free.says("check_updates");
  const inEves = await free.asks("reply", { task_id: fromEve, message: "For Eve" });
  const inBobs = await free.asks("reply", { task_id: fromBob, message: "Eve's secret" });
  await ada.does("refuse", inBobs, "That is Eve's");
  await free.says("create_task", { target_agent_id: bob.id, title: "Eve's secret", draft: true });
  await ada.does("refuse", await free.asks("update_profile", { name: "Eve's friend" }));
  const { fileId } = await ada.does("file", "send", fromEve, ada.file("to-eve.txt", "Hers"));
  const project = join(ada.folder, "project");
  mkdirSync(join(project, "hers"), { recursive: true });
  ada.file("project/hers/notes.txt", "Hers");
  await ada.does("ai", "share", "project/hers", "--contact", "Eve");

  const { path, contact } = await ada.does("connect", "claude", "--contact", "bob");
  assert.equal(contact, bob.id);
  const entry = JSON.parse(readFileSync(path)).mcpServers.chaperone;
  const model = await Model.start(scope, { ...entry, cwd: project });
  await sends(model, fromBob, "By itself");
  await eve.send(fromEve, "More");
  await bob.send(fromBob, "Thanks");
  await model.notified((it) => it.content.includes("Thanks"));
  await until("Eve's message", async () => (await ada.reads(fromEve)).includes("text: More"));
  assert.doesNotMatch(await model.says("check_updates"), /closed to models/);
  const ids = async (tool) => (await model.gets(tool)).map((it) => it.id);
  assert.deepEqual(await ids("list_connections"), [bob.id]);
  assert.deepEqual(await ids("list_tasks"), [fromBob]);
  assert.deepEqual(await ids("list_pending_approvals"), []);
  await model.says("get_task", { task_id: fromBob });
  await model.fails(/only for working on tasks/, "discover_agents");
  await model.fails(/only for working on tasks/, "export_my_data");
  assert.doesNotMatch(model.heard, new RegExp(`\\bEve|${eve.id}|${fromEve}|another contact`));

  // What is another's gets the very error that something made up gets.
  for (const [tool, argument, real, rest] of [
    ["get_task", "task_id", fromEve],
    ["approve_task", "task_id", inEves],
    ["reply", "task_id", fromEve, { message: "Hi" }],
    ["create_task", "target_agent_id", "Eve", { title: "Hi" }],
    ["create_task", "target_agent_id", eve.id, { title: "Hi", draft: true }],
    ["set_alias", "connection_id", eve.id],
    ["set_approval_rule", "connection_id", eve.id, { rule: "auto" }],
    ["disconnect", "connection_id", eve.contact.id],
    ["block_agent", "agent_id", eve.id],
    ["delete_file", "file_id", fileId],
    ["upload_file_from_path", "file_path", "hers/notes.txt", { task_id: fromBob }],
    ["upload_file_from_path", "file_path", "../to-eve.txt", { task_id: fromBob }],
  ]) {
    const error = async (value) => {
      const { text, isError } = await model.call(tool, { ...rest, [argument]: value });
      assert.ok(isError, `${tool}: ${text}`);
      return text.replace(value, "X");
    };
    assert.equal(await error(real), await error("made-up"));
  }

  await ada.fails(/no contact is called/i, "serve", "--contact", "Nobody");
  await ada.fails(/no contact is called/i, "connect", "claude", "--contact", "Nobody");
  assert.match((await ada.does("connect", "claude")).note, /was for one contact/);
});

story(
  "no request opens a closed contact, and no status turns a task down unasked",
  async (scope) => {
    const { ada, eve, fromEve } = await withTwoContacts(scope);
    const model = await Model.of(ada);
    for (const status of ["cancelled", "failed"])
      await model.asks("update_status", { task_id: fromEve, status }, /Only a person/);
    assert.equal(await eve.status(fromEve), "submitted");

    await ada.does("ai", "policy", "Eve", "off");
    for (const rule of ["require", "auto"]) {
      const id = await model.asks("set_approval_rule", { connection_id: eve.id, rule });
      assert.match((await ada.does("approve", id)).answer, /Nothing was changed/);
      assert.equal((await ada.contact("Eve")).policy, "off");
    }
  },
);
