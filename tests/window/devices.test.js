// A phone, as real Chromium, against the real app and hub.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Desktop } from "../support/desktop.js";
import { PAGE_FLAGS, startPushService } from "../support/device.js";
import { startHub } from "../support/hub.js";
import { Model } from "../support/model.js";
import { Phone } from "../support/phone.js";
import { ROOT, run, story, until } from "../support/process.js";

const PASSWORD = "on the train";

story("a phone is linked, approves a file, talks with the AI, and is revoked", async (scope) => {
  const hub = await startHub(scope, { flags: PAGE_FLAGS });
  const { ada, terminal, eve } = await Desktop.withContact(scope, hub);
  await terminal.does("verify", "Eve", eve.fingerprint);
  const task_id = await eve.createTask("Plan the trip", "Somewhere warm, for a week in June.");
  await eve.send(task_id, "Could you send me the route?");
  const [phone] = await Promise.all([Phone.start(scope), ada.openApp()]);

  await ada.press("ctrl+comma");
  await ada.click("Devices");
  await ada.click("Link a device");
  await ada.click("Use the one that my hub serves");
  await ada.sees("could act as your device");
  await ada.look("device-page");
  await ada.click("Make a link");
  await ada.answer("Link a device?");
  await ada.click("Copy link");
  await ada.look("device-code");
  const paste = () => run("xclip", ["-o", "-selection", "clipboard"], { env: ada.env });
  const link = await until("the link", async () => (await paste()).stdout);

  await phone.open(link);
  await phone.sees("Link this device");
  await phone.look("link");
  const digits = await phone.link(link, PASSWORD);
  await phone.look("digits");
  assert.equal(await phone.inPage(() => location.hash), "");
  await ada.sees(digits);
  await ada.look("device-digits");
  await ada.click("They match");
  await phone.sees("Plan the trip");
  const { installabilityErrors } = await phone.devtools("Page.getInstallabilityErrors");
  assert.deepEqual(installabilityErrors, []);

  // No browser's own push service is in reach, so the subscription names the test's.
  const service = await startPushService(scope);
  await phone.devtools("Browser.grantPermissions", { permissions: ["notifications"] });
  await phone.inPage((endpoint) => {
    PushManager.prototype.subscribe = async () => ({ endpoint });
  }, `${service.origin}/send`);
  await phone.click("This device");
  await phone.click("Turn on");
  await phone.sees("Turn off");
  await phone.look("settings");
  await phone.click("Inbox");

  const model = await Model.of(terminal, "Claude Code");
  const upload = { task_id, filename: "route.txt", mime_type: "text/plain" };
  await model.asks("upload_file", { ...upload, base64_content: btoa("Lisbon, Faro") });
  await model.asks("set_alias", { connection_id: eve.id, alias: "Client" });
  await until("a push", () => service.pushes.length);
  await phone.devtools("ServiceWorker.enable");
  const push = { origin: hub.url, registrationId: "0", data: "" };
  const notices = async () =>
    (await (await navigator.serviceWorker.ready).getNotifications()).map((it) => it.body);
  // Listing notifications while one is being shown can make Chromium drop it.
  await until("its notice", async () => {
    await phone.devtools("ServiceWorker.deliverPushMessage", push);
    await sleep(1000);
    return (await phone.inPage(notices))[0] === "Something waits for you.";
  });

  await phone.sees("This one is decided on your computer");
  await phone.look("inbox");
  await phone.click("Send a file to Eve");
  await phone.sees("Could you send me the route?");
  await phone.look("request");
  await phone.click("Approve");
  await until("the file", async () => (await eve.heard(task_id)).includes("route.txt"));

  await model.asks("reply", { task_id, message: "It costs a fortune." });
  await phone.click("Send a message to Eve");
  await phone.click("Edit");
  await phone.type("Text", "It costs about 900 euros.");
  await phone.look("request-edit");
  await phone.click("Approve with changes");
  await phone.click("Plan the trip");
  await phone.type("Message", "More tomorrow.");
  await phone.click("Send");
  await until("both", async () => (await eve.heard(task_id)).length === 3);
  assert.deepEqual((await eve.heard(task_id)).slice(1), [
    "It costs about 900 euros.",
    "More tomorrow.",
  ]);
  await phone.look("conversation");
  await phone.click("Back");

  await phone.click("Your AI");
  await phone.type("To your AI", "When does Eve travel?");
  await phone.click("Send");
  const { id } = await until("the question", () => model.gets("read_owner_message"));
  await model.says("answer_owner", { message_id: id, message: "In **June**, for a week." });
  await phone.sees("In June, for a week.");
  const replied = model.gets("ask_owner", { question: "Shall I look for hotels?" });
  await phone.type("Your reply, for the AI", "Yes");
  await phone.look("ai");
  await phone.click("Reply");
  assert.equal((await replied).text, "Yes");
  await phone.click("Pause AI");
  await ada.sees("AI paused");

  await ada.press("ctrl+l");
  await phone.sees("Your computer does not answer");
  assert.doesNotMatch(await phone.text(), /June/);
  await phone.look("away");
  await ada.click("Unlock");
  await phone.sees("In June, for a week.");

  await phone.inPage(() => {
    const later = Date.now() + 6 * 60_000;
    Date.now = () => later;
  });
  await phone.type("This device's password", "wrong\n");
  await phone.sees("password is wrong");
  await phone.look("locked");
  const stored = async () => {
    const request = (it) => new Promise((done) => (it.onsuccess = () => done(it.result)));
    const database = await request(indexedDB.open("chaperone"));
    const all = await request(database.transaction("device").objectStore("device").getAll());
    const [{ channelKeys, signingKeys }] = all;
    return {
      fields: all.flatMap(Object.keys).sort(),
      canBeRead: [channelKeys, signingKeys].some((it) => it.privateKey.extractable),
      others: localStorage.length + sessionStorage.length + (await caches.keys()).length,
    };
  };
  assert.deepEqual(await phone.inPage(stored), {
    fields: ["channel", "channelKeys", "computerKey", "signingKeys", "version"],
    canBeRead: false,
    others: 0,
  });
  await phone.type("This device's password", `${PASSWORD}\n`);
  await phone.sees("Your AI is paused");

  await ada.press("ctrl+comma");
  await ada.click("Devices");
  await ada.sees("Notified by way of 127.0.0.1");
  await ada.look("devices");
  await ada.click("Revoke My phone");
  await ada.click("Revoke");
  await phone.sees("This device is no longer linked");
  await phone.look("revoked");
});

story("one command shows a phone's part, with a scripted model", async (scope) => {
  const demo = scope.start(process.execPath, [join(ROOT, "scripts/try-device.js")]);
  const [link] = await until("the link", () => /http\S+#\S+/.exec(demo.output()));
  const phone = await Phone.start(scope);
  const digits = await phone.link(link, PASSWORD);
  await until("the digits", () => demo.output().includes(digits));
  demo.stdin.write("y\n");
  await phone.click("Send a file to Demo client");
  await phone.click("Approve");
  await until("its arrival", () => demo.output().includes("has received: figures.csv"));
  await phone.click("Your AI");
  await phone.type("To your AI", "Hello");
  await phone.click("Send");
  await phone.sees("scripted");
  assert.equal(await demo.stop("SIGINT"), 0);
});

story(
  "the page opens what a browser stored in format 1, and leaves a later one alone",
  async (scope) => {
    const [hub, phone] = await Promise.all([
      startHub(scope, { flags: PAGE_FLAGS }),
      Phone.start(scope),
    ]);
    const fixture = readFileSync(join(ROOT, "tests/formats/device-1/identity.json"), "utf8");
    const identity = JSON.parse(fixture.replace("HUB", hub.url));
    // A browser's keys cannot be copied out, so the fixture has them as JWK.
    const store = async (identity) => {
      const pair = async (jwk, privateUses, publicUses) => ({
        privateKey: await crypto.subtle.importKey("jwk", jwk, jwk.crv, false, privateUses),
        publicKey: await crypto.subtle.importKey(
          "jwk",
          { ...jwk, d: undefined },
          jwk.crv,
          true,
          publicUses,
        ),
      });
      const record = {
        ...identity,
        channelKeys: await pair(identity.channelKeys, ["deriveBits"], []),
        signingKeys: await pair(identity.signingKeys, ["sign"], ["verify"]),
      };
      const opening = indexedDB.open("chaperone", 1);
      await new Promise((done) => (opening.onsuccess = done));
      const transaction = opening.result.transaction("device", "readwrite");
      transaction.objectStore("device").put(record, "identity");
      await new Promise((done) => (transaction.oncomplete = done));
    };
    const openWith = async (identity) => {
      await phone.inPage(store, identity);
      await phone.open(`${hub.url}/device/`);
    };
    await phone.open(`${hub.url}/device/`);
    await phone.sees("Link this device");

    await openWith(identity);
    await phone.type("This device's password", `${PASSWORD}\n`);
    // To get that far, it has found the hub by the stored address, and used the stored keys.
    await phone.sees("Your computer does not answer");
    await openWith({ ...identity, version: 2 });
    await phone.sees("This device was linked by a newer page");
  },
);
