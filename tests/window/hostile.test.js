// What the window does when the keychain, the hub, a contact or the page itself turns bad.

import assert from "node:assert/strict";
import { Desktop } from "../support/desktop.js";
import { startHub, startProxy } from "../support/hub.js";
import { found } from "../support/leaks.js";
import { Peer, altered, keyPair } from "../support/peer.js";
import { Person } from "../support/person.js";
import { story } from "../support/process.js";

const MARKUP = "<img src=x onerror=\"document.title='run'\"><b>bold</b>";

story("the window holds against what it cannot trust", async (scope, test) => {
  const proxy = await startProxy(scope, await startHub(scope));
  const ada = await Desktop.start(scope);
  await ada.keychain.start();
  const terminal = await new Person(scope, "Ada", ada.env).join(proxy);
  const eve = await Peer.register(proxy, "<i>Eve</i>");
  await eve.pair((await terminal.does("pair")).code);

  test.diagnostic("A locked keychain is not a reason for a new identity");
  await ada.keychain.lock();
  await ada.openApp();
  await ada.sees("The system keychain is locked");
  await ada.look("keychain-locked");
  await terminal.fails(/app is locked/, "contacts");
  await ada.keychain.unlock();
  await ada.click("Try again");

  test.diagnostic("Markup stays text");
  const task = await eve.createTask(MARKUP, MARKUP);
  await eve.send(task, MARKUP);
  await eve.upload(task, "../<b>invoice\u202Efdp.exe", "MZ");
  await ada.click(MARKUP);
  await ada.sees(MARKUP, "[role=log]");
  await ada.sees("_b_invoicefdp.exe");
  await ada.sees("<i>Eve</i>", "nav");
  assert.equal(await ada.inPage(() => document.querySelectorAll("main img, b, i").length), 0);

  test.diagnostic("An altered message shows as a rejection, and none of it shows");
  proxy.rewrite(/^GET .*messages/, (list) =>
    list.map((it) => ({ ...it, content: altered(it.content) })),
  );
  await eve.send(task, "Pay to account 123");
  await ada.sees("A message was rejected: its signature does not match");
  assert.doesNotMatch(await ada.text(), /Pay to/);

  test.diagnostic("A message that the hub refuses is kept, and can be sent again");
  proxy.intercept = ({ route }) =>
    /^POST .*messages/.test(route) ? { status: 403, json: { error: "Over quota" } } : undefined;
  await ada.type("Message", "Kept for later\n");
  await ada.sees(/Not delivered\s+.*Over quota/);
  await ada.sees("Delivery cannot be known: this contact sends no receipts");
  await ada.look("rejected");
  proxy.intercept = null;
  await ada.click("Send again");
  await ada.sees(/Kept for later\s+.*\s+Sent/);

  test.diagnostic("While the window is open, a command can read but not decide");
  assert.equal((await terminal.does("task", "list"))[0].taskId, task);
  await terminal.fails(/decided in its window/, "verify", eve.id, eve.fingerprint);

  test.diagnostic("A key that changes under an open check is not confirmed by it");
  await ada.click("Check now");
  await ada.sees("Their fingerprint", "dialog");
  const { publicKey } = keyPair();
  proxy.rewrite(/^GET \/connections/, (list) => list.map((it) => ({ ...it, publicKey })));
  await eve.send(task, "Sent after the change");
  await ada.sees("Key changed", "nav");
  await ada.click("They match");
  await ada.sees("earlier fingerprint, and it does not match");
  await ada.click("Close");
  await ada.sees("The hub shows a different key");
  assert.doesNotMatch(await ada.text(), /Sent after the change/);
  assert.equal(await ada.inPage(() => document.querySelector("textarea")), null);
  await ada.look("key-changed");

  test.diagnostic("The page can reach no file, no key, no network and no part of Tauri");
  const invoke = (command, args) =>
    window.__TAURI_INTERNALS__.invoke(command, args).then(
      () => "allowed",
      (error) => error.cause ?? error,
    );
  const request = {
    call: "send_file",
    args: { task, path: terminal.file("private", "x"), wait: false },
  };
  assert.match(await ada.inPage(invoke, "call", { request }), /may not name a path/);
  const leak = {
    call: "export_key",
    args: { path: terminal.folder, password: null, current: null },
  };
  assert.match(await ada.inPage(invoke, "call", { request: leak }), /may not name a path/);
  const chosen = { request: leak };
  assert.match(await ada.inPage(invoke, "call_on_chosen", chosen), /No file was chosen/);
  for (const command of [
    "plugin:dialog|open",
    "plugin:notification|notify",
    "plugin:event|listen",
    "plugin:window|close",
  ]) {
    assert.match(await ada.inPage(invoke, command, {}), /not allowed/);
  }
  const [{ privateKey, storeKey }] = await ada.keychain.secrets();
  const replies = await ada.inPage(
    (calls, task) =>
      Promise.all(
        calls.map((call) =>
          window.__TAURI_INTERNALS__.invoke("call", { request: { call, args: { task } } }),
        ),
      ),
    ["status", "account", "contacts", "tasks", "conversation", "hub_record"],
    task,
  );
  const secrets = {
    storeKey,
    privateKey: privateKey.subarray(-60),
    apiKey: proxy.requests.at(-1).apiKey,
  };
  assert.deepEqual(found(Buffer.from(JSON.stringify(replies)), secrets), []);
  const blocked = await ada.inPage(async (url) => {
    const directives = [];
    document.addEventListener("securitypolicyviolation", (event) =>
      directives.push(event.effectiveDirective),
    );
    document.body.append(
      Object.assign(document.createElement("script"), { text: "window.ran = true" }),
    );
    await fetch(url, { mode: "no-cors" }).catch(() => {});
    await new Promise((done) => Object.assign(new Image(), { onerror: done, src: url }));
    await new Promise((done) => setTimeout(done, 200));
    return [window.ran ?? false, ...directives.map((name) => name.split("-")[0]).sort()];
  }, `${proxy.url}/from-the-page`);
  assert.deepEqual(blocked, [false, "connect", "img", "script"]);
  assert.equal(proxy.count(/from-the-page/), 0);
});

story(
  "the longest names fit the smallest window, and each failure has its screen",
  async (scope) => {
    const hub = await startHub(scope);
    const { ada, terminal } = await Desktop.withContact(scope, hub);
    const [name, title] = [
      "W".repeat(64),
      `\u202Eאבג ${"Z\u0301\u0302\u0303".repeat(9)} ${"M".repeat(200)}`,
    ];
    const wide = await terminal.meet(hub, name);
    for (let number = 0; number < 12; number++) await wide.createTask(`Older task ${number}`);
    await terminal.does("sync");
    await wide.send(
      await wide.createTask(title),
      `| a | b |\n|-|-|\n| ${"x".repeat(300)} | مرحبا بالعالم |`,
    );

    const daemon = await terminal.daemon();
    await ada.openApp();
    await ada.resize(683, 600);
    await ada.sees("Another Chaperone is using this profile");
    await ada.look("busy");
    await daemon.stop();
    await ada.click("Try again");

    await ada.sees("MMM", "nav");
    await ada.click("All 13 tasks");
    await ada.click("Show more of the 13");
    await ada.loses("Show more");
    await ada.look("long-name");
    await ada.press("alt+Down");
    await ada.sees("مرحبا", "td");
    assert.doesNotMatch(await ada.text(), /\u202E/);
    await ada.look("long-title");
    await ada.click("Check now");
    await ada.sees("Their fingerprint", "dialog");
    await ada.look("long-check");
    await ada.click("Close");

    await hub.kill();
    await ada.sees("Offline", "footer");
    await ada.click("Directory");
    await ada.sees("Try again");
    await ada.look("directory-offline");
    await hub.start();
    await ada.click("Try again");
    await ada.sees("Nobody else is listed");
    await ada.sees("Online", "footer");

    // The audit itself can fail.
    await ada.inPage(() => document.querySelector("main").append(document.createElement("button")));
    await assert.rejects(ada.audit("a nameless button"), ({ actual }) =>
      actual[0].startsWith("button-name"),
    );
  },
);
