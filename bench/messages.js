// Sealing, opening, catching up, latency and idling. docs/performance.md gives the method.

import assert from "node:assert/strict";
import { cpSync, rmSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { startHub } from "../tests/support/hub.js";
import { Person, aliceAndBob } from "../tests/support/person.js";
import { binary, run, until } from "../tests/support/process.js";
import { measureEach, median, report, timed } from "./report.js";
import { sentences } from "./seed.js";

const ROUNDS = 7;
const IDLE_SECONDS = 120;

async function example(name, ...args) {
  const { status, stdout, stderr } = await run(binary(`examples/${name}`), args.map(String));
  assert.equal(status, 0, stderr);
  return JSON.parse(stdout);
}

function compare(measure, baseline, figure, target) {
  const [base, own] = [baseline, figure].map((ms) => `${Number(ms.toPrecision(3))} ms`);
  report(
    measure,
    base,
    own,
    figure / baseline,
    target ?? "",
    !target || figure / baseline <= target,
  );
}

async function envelopes() {
  const { bareSeal, seal, bareOpen, open } = await example("envelopes", 1001);
  compare("Seal 1 KiB", bareSeal, seal, 1.15);
  compare("Open 1 KiB", bareOpen, open, 1.15);
}

/** Returns the time for each message. */
async function catchUp(scope, count, tasks, target) {
  const hub = await startHub(scope);
  const ada = await new Person(scope, "Ada").join(hub, { locked: true });
  await ada.does("vault", "file");
  const bob = await new Person(scope, "Bob").join(hub, { locked: true });
  await bob.does("pair", (await ada.does("pair")).code);
  const [daemon, ids, sentence] = [await bob.daemon(), [], sentences(1)];
  while (ids.length < tasks) ids.push((await bob.does("task", "new", "Ada", "Task")).taskId);
  await ada.does("send", ids[0], "This ends the handshake.");
  await bob.does("sync");
  for (let number = 0; number < count; number++) {
    const args = { task: ids[number % tasks], text: sentence(), wait: true };
    assert.equal((await bob.askSocket({ call: "send_text", args })).Ok.delivery, "sent");
  }
  await daemon.stop();

  const [before, rounds] = [`${ada.profile}-before`, []];
  cpSync(ada.profile, before, { recursive: true });
  while (rounds.length < ROUNDS) {
    rmSync(ada.profile, { recursive: true });
    cpSync(before, ada.profile, { recursive: true });
    await run("sync", []);
    const bare = (await example("envelopes", 101)).bareUnwrap * count;
    const own = await timed(async () => assert.equal((await ada.does("sync")).received, count));
    rounds.push({ bare, own });
  }
  const [bare, own] = ["bare", "own"].map((side) => median(rounds.map((it) => it[side])));
  compare(`Catch up on ${count.toLocaleString("en")} in ${tasks} task(s)`, bare, own, target);
  return own / bare;
}

async function catchingUp(scope) {
  const [small, large] = [
    await catchUp(scope, 1_000, 1, 0.7),
    await catchUp(scope, 10_000, 1, 0.7),
  ];
  const growth = large / small;
  report("Cost of each message, at 10,000 against 1,000", "", "", growth, 1.25, growth <= 1.25);
  await catchUp(scope, 1_000, 20, 0.7);
}

async function latency(scope) {
  const { bare, whole } = await example("latency", (await startHub(scope)).url, 301);
  compare("Send to stored", bare, whole, 2);
}

async function idle(scope) {
  const { proxy, bob } = await aliceAndBob(scope);
  await bob.daemon();
  await until("the socket", async () => (await bob.does("status")).connection.live);
  await sleep(2_000);
  const before = proxy.requests.length;
  await sleep(IDLE_SECONDS * 1000);
  const requests = proxy.requests.length - before;
  report(`Requests in ${IDLE_SECONDS} idle seconds`, "", requests, undefined, 0, requests === 0);
}

await measureEach(envelopes, catchingUp, latency, idle);
