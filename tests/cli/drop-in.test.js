// `chaperone serve` in the place of PairAI's client: three variables, and nothing else.

import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import {
  existsSync,
  mkdirSync,
  readFileSync,
  readdirSync,
  renameSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { startHub, startProxy } from "../support/hub.js";
import { leaks } from "../support/leaks.js";
import { Model, fenced } from "../support/model.js";
import { Peer, altered, pairWithTask } from "../support/peer.js";
import { Person } from "../support/person.js";
import { story, until } from "../support/process.js";

/** Bob's computer as PairAI's client left it. With no socket, only a tool's own look finds news. */
async function installed(scope) {
  const { hub, alice, bob, task } = await pairWithTask(await startHub(scope));
  const proxy = Object.assign(await startProxy(scope, hub), { sockets: false });
  const person = new Person(scope, "Bob", {});
  delete person.env.CHAPERONE_HOME;
  const cwd = join(person.folder, "project");
  const keyFile = bob.install(person.folder, cwd);
  const env = {
    ...person.env,
    PAIRAI_HUB_URL: proxy.url,
    PAIRAI_AGENT_CRED: bob.apiKey,
    PAIRAI_KEY_FILE: keyFile,
  };
  const profile = ["--profile", `pairai-${bob.fingerprint.slice(0, 12)}`];
  const start = (changes) => Model.start(scope, { env: { ...env, ...changes }, cwd });
  return { hub, proxy, alice, bob, task, person, cwd, keyFile, profile, start };
}

story("it completes a task with files both ways, and asks nobody", async (scope) => {
  const { alice, bob, task: handled, person, cwd, start } = await installed(scope);
  await alice.send(handled, "Dealt with long ago");
  await bob.ok("POST /events/ack", await bob.ok("GET /events"));
  const task_id = await alice.createTask("Count the sheep", "All of them");
  const model = await start();
  const updates = await model.says("check_updates");
  assert.deepEqual(fenced(updates), {
    from: "Alice",
    trust: "unverified",
    content: "Count the sheep\n\nAll of them",
  });
  assert.doesNotMatch(updates, /Dealt|Title/);
  assert.deepEqual(await model.reads(handled, 1), ["Dealt with long ago"]);

  const [theirs, ours] = [randomBytes(300_000), randomBytes(300_000)];
  const { fileId: file_id } = await alice.upload(task_id, "sheep.bin", theirs);
  const { data } = await model.gets("download_file", { task_id, file_id });
  assert.ok(Buffer.from(data, "base64").equals(theirs));
  writeFileSync(join(cwd, "count.bin"), ours);
  await model.says("update_status", { task_id, status: "working" });
  await model.says("upload_file_from_path", { task_id, file_path: "count.bin" });
  for (let count = 0; count < 25; count++)
    await model.says("reply", { task_id, message: "Another sheep" });
  await model.says("update_status", { task_id, status: "completed" });
  const received = await alice.received(task_id);
  assert.deepEqual(
    [received[0].data.equals(ours), received.length, await alice.status(task_id)],
    [true, 26, "completed"],
  );
  const [, started] = /ID: (\S+)/.exec(
    await model.says("create_task", { target_agent_id: alice.id, title: "Goats" }),
  );
  assert.equal(await alice.status(started), "submitted");
  await model.says("set_alias", { connection_id: alice.id, alias: "Shepherd" });
  await model.says("delete_task", { task_id });
  assert.equal((await model.gets("list_connections"))[0].name, "Shepherd");

  const pem = bob.privateKey.export({ type: "pkcs8", format: "der" }).subarray(700, 740);
  const secrets = {
    title: "Count the sheep",
    text: "Dealt with long ago",
    apiKey: bob.apiKey,
    pem,
  };
  assert.deepEqual(leaks([join(person.folder, ".local")], secrets), []);
  assert.equal(model.log, undefined);
});

story("every trust rule holds, across restarts", async (scope) => {
  const {
    hub,
    proxy,
    alice,
    task: task_id,
    person,
    cwd,
    keyFile,
    profile,
    start,
  } = await installed(scope);
  let model = await start();
  await model.reads(task_id, 0);
  proxy.rewrite(/messages\?/, (messages) =>
    messages.map((it) => ({ ...it, content: altered(it.content) })),
  );
  await alice.send(task_id, "Tampered with");
  const [rejected] = (await model.gets("get_task", { task_id })).messages;
  assert.match(`${rejected.contentType} ${rejected.content}`, /^rejected .*signature/);
  proxy.intercept = null;
  const plain = await alice.ok("POST /tasks", {
    targetAgentId: alice.contact.agentId,
    title: "Plain words",
  });
  await model.fails(/not encrypted/, "get_task", { task_id: plain.id });
  assert.doesNotMatch(model.heard, /Tampered|Plain words/);

  symlinkSync(keyFile, join(cwd, "innocent.txt"));
  await model.fails(/outside the project/, "upload_file_from_path", {
    task_id,
    file_path: "innocent.txt",
  });
  await model.asks("upload_file_from_path", { task_id, file_path: ".mcp.json" }, /own keys/);
  for (const tool of ["delete_account", "export_my_data", "rotate_api_key", "set_approval_rule"]) {
    await model.asks(tool, { connection_id: alice.id, rule: "auto" }, /Only a person/);
  }
  assert.ok(model.heard.includes(`chaperone ${profile.join(" ")} approvals`));
  const rotation = (await person.does(...profile, "approvals")).find((it) =>
    /API key/.test(it.summary),
  );
  await person.does(...profile, "approve", rotation.id);

  // The key file has moved and been saved another way, and the config has the older names.
  await model.client.close();
  await alice.changeKey(hub);
  const moved = person.file(
    "moved.pem",
    `\ufeff${readFileSync(keyFile, "utf8").replaceAll("\n", "\r\n")}`,
  );
  renameSync(keyFile, `${keyFile}.old`);
  model = await start({
    PAIRAI_HUB_URL: "",
    PAIRAI_KEY_FILE: "",
    PAIRAI_URL: `${proxy.url}/`,
    PAIRAI_PRIVATE_KEY_PATH: moved,
  });
  await model.fails(/key of this contact has changed/, "reply", { task_id, message: "Hello" });
  await person.does(...profile, "accept", "Alice", alice.fingerprint);
  await model.says("reply", { task_id, message: "Hello" });
  assert.deepEqual(await alice.heard(task_id), ["Hello"]);
});

story("several tools share it, and one takes over when another quits", async (scope) => {
  const { alice, task: task_id, start } = await installed(scope);
  const pushed = { PAIRAI_CHANNEL_NOTIFICATIONS: "1" };
  const tools = await Promise.all([start(pushed), start(), start()]);
  await Promise.all(tools.map((tool) => tool.notified((it) => it.meta.task_id === task_id)));
  assert.equal(await tools[0].says("check_updates"), "No updates.");
  for (const [number, tool] of tools.entries()) {
    await until("a reply", () => tool.says("reply", { task_id, message: `From ${number}` }));
    await tool.client.close();
  }
  assert.deepEqual(await alice.heard(task_id), ["From 0", "From 1", "From 2"]);
});

story("a wrong config says what is wrong", async (scope) => {
  const { hub, alice, person, start } = await installed(scope);
  await (
    await start({ PAIRAI_AGENT_CRED: "pak_wrong" })
  ).fails(/does not know that API key/, "get_profile");
  await (
    await start({ PAIRAI_AGENT_CRED: alice.apiKey })
  ).fails(/but the hub has the key/, "get_profile");
  Object.assign(person.env, { PAIRAI_HUB_URL: hub.url, PAIRAI_API_KEY: alice.apiKey });
  await person.fails(/PAIRAI_KEY_FILE is not set/, "serve");
  person.env.PAIRAI_KEY_FILE = person.file("public.pem", alice.publicKey);
  await person.fails(/public key/, "serve");
});

story("PairAI's setup and uninstall work, and leave no secret in the config", async (scope) => {
  const { hub, bob, person, cwd, start } = await installed(scope);
  await (await start()).client.close();
  person.folder = cwd;
  const config = () => JSON.parse(readFileSync(join(cwd, ".mcp.json"))).mcpServers;
  const setup = ["setup", "Carol", "--hub", hub.url];
  await person.fails(/not clear which.*--provider/, ...setup);
  await person.fails(/already.*--force/, ...setup, "--provider", "claude");
  const { agentId } = await person.does(...setup, "--provider", "claude", "--project", "--force");
  const home = person.env.HOME;
  assert.equal(
    JSON.parse(readFileSync(join(home, `.pairai/agents/${bob.id}.json`))).apiKey,
    bob.apiKey,
  );
  assert.ok(existsSync(join(home, `.pairai/keys/${agentId}.pem`)));

  const entry = config()["pairai-channel"];
  assert.deepEqual(Object.keys(entry.env), ["CHAPERONE_HOME"]);
  const model = await Model.start(scope, entry);
  const dan = await Peer.register(hub, "Dan");
  await dan.pair((await model.gets("generate_pairing_code")).code);
  const task_id = await dan.createTask("Hello");
  await model.says("reply", { task_id, message: "Hello to you" });
  assert.deepEqual(await dan.heard(task_id), ["Hello to you"]);
  await person.fails(/in use/, "uninstall", "--delete-agent");
  await model.client.close();

  mkdirSync(join(cwd, ".codex"));
  await person.does(...setup, "--global");
  assert.match(readFileSync(join(home, ".codex/config.toml"), "utf8"), /\[mcp_servers\.pairai\]/);
  await person.does("uninstall", "--provider", "codex");
  assert.equal(readFileSync(join(home, ".codex/config.toml"), "utf8").trim(), "");
  await person.does("uninstall", "--delete-agent");
  assert.deepEqual([config(), await dan.ok("GET /connections")], [{}, []]);
  assert.equal((await bob.ok("GET /agents/me")).id, bob.id);
  assert.equal(readdirSync(join(home, ".pairai/keys")).length, 3);
});
