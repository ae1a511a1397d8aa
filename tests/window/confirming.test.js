// What the page cannot do by itself: use a path for something else, export or expose the key, reach a
// host, or open a port to the network.

import assert from "node:assert/strict";
import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { Desktop } from "../support/desktop.js";
import { startHub, startProxy } from "../support/hub.js";
import { Person } from "../support/person.js";
import { story, until } from "../support/process.js";

/** Starts one of the app's commands from the page. Returns the way to wait for how it ends. */
async function start(desktop, command, args) {
  const begin = (command, args) => {
    window.outcome = null;
    window.__TAURI_INTERNALS__.invoke(command, args).then(
      () => (window.outcome = "done"),
      (error) => (window.outcome = error.code === "invalid" ? error.cause : error.code),
    );
  };
  await desktop.inPage(begin, command, args);
  return () => until(`the end of ${command}`, () => desktop.inPage(() => window.outcome));
}

/** Makes a call as the page, answers its question if one is given, and returns how it ended. */
async function attempt(desktop, command, call, args, ...answer) {
  const outcome = await start(desktop, command, { request: { call, args } });
  if (answer.length > 0) await desktop.answer(...answer);
  return outcome();
}

async function choose(desktop, purpose, title, path) {
  const outcome = await start(desktop, "choose", { purpose });
  await desktop.choose(title, path);
  await outcome();
}

story("a chosen path serves one call once, and the key leaves only after a yes", async (scope) => {
  const { ada, terminal } = await Desktop.withContact(scope, await startHub(scope));
  const out = scope.folder();
  await ada.openApp();
  await ada.sees("Eve");
  const onChosen = (...rest) => attempt(ada, "call_on_chosen", ...rest);
  const key = { password: null, current: null };

  await choose(ada, "export_audit", "Save the audit log into folder", out);
  assert.match(await onChosen("export_key", key), /No file was chosen/);
  assert.match(await onChosen("share_folder", {}), /No file was chosen/);
  assert.equal(await onChosen("export_audit", {}), "done");
  assert.match(await onChosen("export_audit", {}), /No file was chosen/);

  await choose(ada, "export_key", "Save your private key into folder", out);
  assert.equal(await onChosen("export_key", key, "Export your private key?", false), "declined");
  assert.match(await onChosen("export_key", key), /No file was chosen/);

  // A passphrase that is refused costs a second yes, and no second choice.
  await choose(ada, "back_up", "Save the backup into folder", out);
  const backUp = (passphrase, isYes) =>
    onChosen("back_up", { passphrase, current: null }, "Save a backup?", isYes);
  assert.match(await backUp("", true), /passphrase/i);
  assert.equal(await backUp("plum orbit wagon", false), "declined");
  assert.equal(readdirSync(out).length, 1);

  const plain = { protection: { level: "file" }, current: null };
  const question = "Keep your keys in a plain file?";
  assert.equal(await attempt(ada, "call", "set_level", plain, question, false), "declined");
  assert.equal((await terminal.does("status")).level, "keychain");
});

story("no new address is used and no port is shared before a yes", async (scope) => {
  const hub = await startHub(scope);
  const proxy = await startProxy(scope, hub);
  const ada = await Desktop.start(scope);
  await ada.keychain.start();
  await ada.openApp();
  await ada.sees("Welcome to Chaperone");
  const call = (...rest) => attempt(ada, "call", ...rest);
  const declines = async (title, name, args, command = "call") =>
    assert.equal(await attempt(ada, command, name, args, title, false), "declined", name);

  await ada.type("Your name", "Ada");
  await ada.click("Advanced");
  await ada.type("Invitation link or hub address", `${proxy.url}\n`);
  await ada.answer("Use this hub?", false);
  const joined = { name: "Ada", hub: { kind: "join", url: proxy.url, allowHttp: false } };
  await declines("Use this hub?", "set_up", joined);
  await declines("Use this hub?", "import_text", { ...joined, key: "x", api_key: "x" });
  const hosted = { name: "Ada", hub: { kind: "host", port: 0, shared: true } };
  await declines("Share your hub on the network?", "create", hosted);
  assert.doesNotMatch(await ada.text(), /not confirmed/);
  await ada.type("Invitation link or hub address", `${hub.url}\n`);
  await ada.answer("Use this hub?");
  await ada.sees("Invite someone");

  const { url } = proxy;
  const hypha = { url, allow_http: false, workspace: "", inbox: true };
  await declines("Use this hub?", "add_hub", { url, allow_http: false });
  await declines("Follow this hub to a new address?", "move_hub", {
    old: hub.url,
    new: url,
    allow_http: false,
  });
  await declines("Use this Hypha server?", "join_hypha", hypha);

  const terminal = new Person(scope, "Ada", ada.env);
  const settings = { ...(await terminal.does("bridge")).settings, url, model: "first" };
  await declines("Use this AI provider?", "set_bridge", { settings });
  const config = terminal.file("bridge.yaml", "openrouter_key: a-key-for-tests\nmodel: first\n");
  await choose(ada, "import_bridge", "Choose bridge.yaml", config);
  await declines("Use this AI provider?", "import_bridge", { url }, "call_on_chosen");
  assert.equal((await terminal.does("bridge")).settings.url, "");
  assert.equal(await call("set_bridge", { settings }, "Use this AI provider?"), "done");
  assert.equal(await call("set_bridge", { settings: { ...settings, model: "second" } }), "done");

  const max = await new Person(scope, "Max").join(hub);
  await max.does("ace", "export", "--endpoint", url.replace("http", "https"));
  const file = join(max.folder, "ace.json");
  const { endpoint } = JSON.parse(readFileSync(file));
  await choose(ada, "add_ace_contact", "Choose their ace.json", file);
  const added = attempt(ada, "call_on_chosen", "add_ace_contact", {}, "Use this ACE endpoint?");
  assert.equal(await added, "done");
  const moved = { contact: "Max", address: url, allow_http: false };
  await declines("Use this ACE endpoint?", "set_address", moved);
  assert.equal((await terminal.contact("Max")).address, new URL(endpoint).href);
  assert.equal(await call("set_address", { ...moved, address: "" }), "done");
  assert.deepEqual(proxy.requests, []);

  await declines("Share your hub on the network?", "share_hub", { shared: true });
  assert.match(await call("share_hub", { shared: false }), /does not host its hub/);
  await ada.jump("Other networks");
  await ada.click("Listen for envelopes");
  await ada.click("From other computers too");
  await ada.answer("Listen for ACE on the network?", false);
  await until("the switch to go back", async () => (await ada.count(":checked")) === 1);
  assert.equal((await terminal.does("ace")).shared, false);
  assert.doesNotMatch(await ada.text(), /not confirmed/);
});
