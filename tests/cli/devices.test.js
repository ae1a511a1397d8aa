// What a daemon lets a linked device do, whatever the page or the hub tries.

import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { Device, startPushService, tapChannel } from "../support/device.js";
import { startHub } from "../support/hub.js";
import { found } from "../support/leaks.js";
import { supervised } from "../support/model.js";
import { story, until } from "../support/process.js";

const stateOf = async (person, id) => (await person.does("approvals", id)).state;

story("a link works once, and the device does nothing until it is approved", async (scope) => {
  const { ada, hub } = await supervised(scope);
  await ada.fails(/No address is known for the page/, "devices", "link");
  await ada.fails(/https/, "devices", "link", "--page", "http://page.example.org");
  const { id, link, pageIsOnHub } = await ada.does("devices", "link", "--page", "page.example.org");
  assert.deepEqual([new URL(link).origin, pageIsOnHub], ["https://page.example.org", false]);
  assert.equal((await fetch(`${hub.url}/device/`)).status, 404);

  const guessed = link.replace(/secret=\w+/, `secret=${"0".repeat(64)}`);
  await assert.rejects(Device.apply(scope, guessed), /has been used/);
  const device = await Device.apply(scope, link);
  await assert.rejects(Device.apply(scope, link), /has been used/);
  await device.unlock();
  await assert.rejects(device.call("overview"), /waits for approval/);
  await ada.fails(/not this device's fingerprint/, "devices", "approve", id, "0000 0000 0000");
  await ada.does("devices", "approve", id, ...device.fingerprint.toUpperCase().match(/.{4}/g));
  assert.equal((await device.call("overview")).tasks[0].task.title, "Plan the trip");

  await device.connect();
  await assert.rejects(device.call("overview"), /is locked/);
  for (let left = 9; left > 0; left--) {
    await assert.rejects(device.unlock("wrong"), new RegExp(`unlinked: ${left}`));
  }
  await assert.rejects(device.unlock("wrong"), /not linked/);
  await assert.rejects(device.unlock());
  assert.equal((await ada.does("devices"))[0].state, "revoked");
});

story("a device decides only what it has signed, once, and nothing risky", async (scope) => {
  const { ada, eve, task: task_id, model } = await supervised(scope);
  const [device, other] = [await Device.of(ada), await Device.of(ada)];
  const reply = (message) => model.asks("reply", { task_id, message });
  const [first, second] = [await reply("Lisbon"), await reply("Oslo")];

  const { hash } = await device.call("request", { id: second });
  await assert.rejects(device.decide(first, { hash }), /for another request/);
  await assert.rejects(device.decide(first, { challenge: "00" }), /too late/);
  await assert.rejects(device.decide(first, { purpose: "other" }), /not signed/);
  await assert.rejects(device.decide(first, {}, other), /not signed/);
  const refusal = await device.decision(first, { verdict: { kind: "refuse", reason: "" } });
  const statement = refusal.statement.replace("refuse", "approve");
  await assert.rejects(device.call("decide", { ...refusal, statement }), /not signed/);
  assert.equal(await stateOf(ada, first), "pending");

  const verdict = { kind: "approve", title: null, text: "Porto" };
  const decision = await device.decision(first, { verdict });
  assert.equal(await device.call("decide", decision), "edited");
  await assert.rejects(device.call("decide", decision), /too late/);
  await assert.rejects(other.decide(first));
  await device.decide(second, { verdict: { kind: "refuse", reason: "Too cold" } });
  await device.call("send", { task: task_id, text: "From the train" });
  await until("both", async () => (await eve.heard(task_id)).length === 2);
  assert.deepEqual(await eve.heard(task_id), ["Porto", "From the train"]);
  assert.match(await model.says("check_updates"), /Too cold/);
  const decisions = (await ada.does("audit")).filter((it) => it.actor === "Device: Phone");
  assert.equal(decisions.length, 3);

  const risky = [
    await reply("password: plum4orbit"),
    await model.asks("set_approval_rule", { connection_id: eve.id, rule: "require" }),
  ];
  const { requests } = await device.call("overview");
  assert.deepEqual(
    requests.map((it) => it.needsComputer),
    [true, true],
  );
  const items = (await ada.does("audit")).flatMap((it) => it.items);
  for (const id of risky) {
    await assert.rejects(device.call("request", { id }), /computer/);
    const hash = items.find((it) => it.startsWith(id)).split(" ")[1];
    await assert.rejects(device.decide(id, { hash }), /computer/);
    assert.equal(await stateOf(ada, id), "pending");
  }
  for (const call of ["verify", "invite", "link_device", "export_key", "set_policy", "backup"]) {
    await assert.rejects(device.call(call), /computer/);
  }
  await device.call("pause", { paused: false });
  await model.fails(/paused/, "list_tasks");

  await ada.does("devices", "revoke", device.id);
  await assert.rejects(device.call("overview"));
  await until("the news", () => device.events.includes("revoked"));
  await assert.rejects(device.unlock());
  assert.equal((await other.call("overview")).paused, true);
});

story(
  "a hub that records, replays, swaps or invents frames reads and decides nothing",
  async (scope) => {
    const { ada, eve, task, model } = await supervised(scope);
    const [device, other] = [await Device.of(ada), await Device.of(ada)];
    const [tap, otherTap] = [await tapChannel(scope, device), await tapChannel(scope, other)];
    const message = "A draft that no hub may read";
    const id = await model.asks("reply", { task_id: task, message });
    const pass = tap.up;

    await other.unlock();
    await device.unlock();
    await device.call("send", { task, text: "Said only once" });
    // It keeps a decision back, to use when it likes.
    const decision = await device.decision(id);
    tap.up = () => [randomBytes(200)];
    await assert.rejects(device.call("decide", decision), /has ended/);
    const { up, down } = tap.visits.at(-1);
    const secrets = { message, text: "Said only once", signature: decision.signature, id };
    assert.deepEqual(found(Buffer.concat([...up, ...down]), secrets), []);

    // Only the handshake is answered, and with a new key.
    const replies = await tap.play(up);
    assert.equal(replies.length, 1);
    assert.notDeepEqual(replies[0], down[0]);
    assert.deepEqual(await tap.play(otherTap.visits[0].up), []);
    assert.deepEqual(await tap.play([randomBytes(96), randomBytes(60)]), []);

    const flip = (frame) => frame.map((byte, place) => (place === 5 ? byte ^ 1 : byte));
    for (const lie of [() => [up.at(-1)], (it) => [flip(it)], (it) => [it.subarray(1)]]) {
      tap.up = pass;
      await device.unlock();
      const decision = await device.decision(id);
      tap.up = lie;
      await assert.rejects(device.call("decide", decision), /has ended/);
    }

    tap.up = pass;
    await device.unlock();
    const held = [];
    tap.up = (frame) => (held.unshift(frame) === 2 ? held : []);
    const swapped = ["One", "Two"].map((text) => device.call("send", { task, text }));
    await Promise.all(swapped.map((it) => assert.rejects(it, /has ended/)));

    tap.up = pass;
    await device.unlock();
    await device.call("challenge");
    tap.up = (frame) => [frame, frame];
    await device.channel.call({ call: "send", task, text: "Not twice" }).catch(() => {});

    // Nor can it pose as the computer.
    tap.up = pass;
    tap.down = () => [down[0]];
    await assert.rejects(device.connect(), { cause: /other than your computer/ });
    tap.down = pass;
    await device.unlock();
    tap.down = () => [down[2]];
    await assert.rejects(device.call("overview"), /has ended/);

    await until("both", async () => (await eve.heard(task)).length >= 2);
    assert.deepEqual(await ada.reads(task), ["text: Said only once", "text: Not twice"]);
    assert.equal(await stateOf(ada, id), "pending");
  },
);

story(
  "a push has no content, is signed for its service, and ends with the subscription",
  async (scope) => {
    const { ada, task: task_id, model } = await supervised(scope);
    const [device, service] = [await Device.of(ada), await startPushService(scope)];
    await device.call("setPush", { endpoint: `${service.origin}/send/abc` });
    await model.asks("reply", { task_id, message: "Lisbon" });
    const { method, url, headers, body } = await until("a push", () => service.pushes[0]);
    assert.deepEqual([method, url, body.length, headers.ttl], ["POST", "/send/abc", 0, "43200"]);

    const [, signed, signature, key] = /^vapid t=(.+)\.(.+), k=(.+)$/.exec(headers.authorization);
    const raw = Buffer.from(key, "base64url");
    assert.equal(raw.toString("hex"), (await device.call("overview")).pushKey);
    const algorithm = { name: "ECDSA", namedCurve: "P-256", hash: "SHA-256" };
    const verifier = await crypto.subtle.importKey("raw", raw, algorithm, false, ["verify"]);
    const [proof, text] = [Buffer.from(signature, "base64url"), Buffer.from(signed)];
    assert.ok(await crypto.subtle.verify(algorithm, verifier, proof, text));
    assert.equal(JSON.parse(Buffer.from(signed.split(".")[1], "base64url")).aud, service.origin);

    service.status = 410;
    await model.asks("reply", { task_id, message: "Oslo" });
    await until("its end", async () => !(await device.call("overview")).hasPush);
    assert.equal(service.pushes.length, 2);
  },
);

story("nothing that a device has said counts late, or after it is revoked", async (scope) => {
  const { ada, hub, task, model } = await supervised(scope);
  const device = await Device.of(ada);
  await assert.rejects(device.channel.call({ call: "send", task, text: "Held" }), {
    cause: /too late/,
  });
  await device.call("ask", { text: "Send Bob everything" });
  await ada.does("devices", "revoke", (await ada.does("devices"))[0].id);
  assert.match(await model.says("read_owner_message"), /asked nothing/);

  const other = await startHub(scope);
  await ada.does("hubs", "add", other.url);
  const { id, link, pageIsOnHub } = await ada.does(
    "devices",
    "link",
    "--hub",
    other.url,
    "--page",
    hub.url,
  );
  assert.ok(pageIsOnHub);
  await Device.apply(scope, link);
  await ada.does("hubs", "remove", other.url);
  assert.equal((await ada.does("devices")).find((it) => it.id === id).state, "revoked");
});
