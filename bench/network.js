// Distance, slow lines and many contacts. docs/performance.md gives the method.

import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { MIB } from "../tests/support/files.js";
import { startHub } from "../tests/support/hub.js";
import { Internet } from "../tests/support/internet.js";
import { Peer, keyPair } from "../tests/support/peer.js";
import { Person, settle } from "../tests/support/person.js";
import { until } from "../tests/support/process.js";
import { startLine } from "./line.js";
import { measureEach, report, timed } from "./report.js";

const atMost = (measure, figure, target) =>
  report(measure, "", Number(figure.toFixed(2)), undefined, target, figure <= target);

/** Only Ada is behind the line. Both have written in the task. */
async function adaAndBob(scope) {
  const hub = await startHub(scope);
  const line = await startLine(scope, hub);
  const [ada, bob] = [
    await new Person(scope, "Ada").join(line),
    await new Person(scope, "Bob").join(hub),
  ];
  await bob.does("pair", (await ada.does("pair")).code);
  await ada.does("verify", "Bob", bob.fingerprint);
  const { taskId: task } = await bob.does("task", "new", "Ada", "Task");
  for (const person of [ada, bob, ada]) await person.does("send", task, "Hello");
  await settle(ada, bob);
  return { hub, line, ada, bob, task };
}

const isLive = async (person) => (await person.does("--offline", "status")).connection.live;

async function online(person) {
  const daemon = await person.daemon();
  await until("the socket", () => isLive(person));
  await sleep(2000);
  return daemon;
}

async function contacts(scope) {
  const { hub, line, ada, bob, task } = await adaAndBob(scope);
  const keys = keyPair(4096);
  await ada.does("directory", "me", "--open", "yes", "--listed", "yes");
  let count = 1;
  for (const wanted of [1, 200, 1000]) {
    for (; count < wanted; count++) {
      await (
        await Peer.register(hub, `Contact ${count}`, { keys })
      ).ok(`POST /connect/${ada.agentId}`);
    }
    await settle(ada, bob);
    line.reset();
    await ada.does("send", task, "Twenty bytes of text");
    atMost(`Bytes for \`chaperone send\`, with ${wanted} contacts`, line.bytes, 12_000);

    await settle(ada, bob);
    const daemon = await online(ada);
    line.reset();
    await bob.does("send", task, "Twenty bytes of text");
    const isDelivered = async () =>
      (await bob.does("task", "show", task)).messages.at(-1).deliveredAt;
    await until("the receipt", isDelivered);
    await sleep(1000);
    atMost(`Bytes to receive a message, with ${wanted} contacts`, line.bytes, 12_000);
    atMost("Requests for that, with its receipt", line.requests, 3);
    await daemon.stop();
  }
}

async function roundTrips(scope) {
  const { line, ada, bob, task } = await adaAndBob(scope);
  const measure = async (name, target, ...command) => {
    line.reset().roundTrip = 100;
    const result = await ada.does(...command);
    atMost(`Round trips in a row to ${name}`, line.inARow, target);
    line.roundTrip = 0;
    return result;
  };
  const names = Array.from({ length: 200 }, (_, number) => `${number}`);
  const files = (person) => names.map((name) => person.file(name, randomBytes(1000)));

  for (const name of names) await ada.does("--offline", "send", task, name);
  assert.equal((await measure("send 200 queued messages", 20, "sync")).sent, 200);
  assert.deepEqual(
    (await bob.reads(task)).slice(3),
    names.map((name) => `text: ${name}`),
  );
  await measure("send 200 files of 1 kB", 30, "file", "send", task, ...files(ada));

  const daemon = await bob.daemon();
  await bob.does("file", "send", task, ...files(bob));
  assert.equal((await measure("fetch 200 files of 1 kB", 30, "sync")).received, 200);
  const { messages } = await ada.does("--offline", "task", "show", task);
  assert.ok(messages.slice(-200).every((message) => message.file.kept));
  for (let number = 0; number < 300; number++)
    await bob.does("task", "new", "Ada", `Task ${number}`);
  await daemon.stop();
  assert.equal((await measure("catch up on 300 new tasks", 30, "sync")).received, 300);
}

async function behindAnUpload(scope) {
  const { hub, line, ada, task } = await adaAndBob(scope);
  await ada.meet(hub, "Eve");
  const { taskId } = await ada.does("task", "new", "Eve", "Other");
  await online(ada);
  line.bitsPerSecond = 4_000_000;
  await ada.does("--offline", "file", "send", task, ada.file("large.bin", randomBytes(20 * MIB)));
  await until(
    "the upload",
    async () => (await ada.does("--offline", "file", "transfers"))[0].done > 0,
  );
  const time = await timed(async () =>
    assert.ok(!(await ada.does("send", taskId, "One line")).queued),
  );
  atMost("Seconds for a line to another contact, behind 20 MiB at 4 Mbit/s", time / 1000, 3);
}

async function slowLine(scope) {
  const { line, ada, task } = await adaAndBob(scope);
  const size = Math.round(0.6 * MIB);
  await online(ada);
  line.reset().bitsPerSecond = 64_000;
  await ada.does("--offline", "file", "send", task, ada.file("slow.bin", randomBytes(size)));
  let [ahead, transfer] = [0, null];
  while (transfer?.state !== "done") {
    await sleep(1000);
    [transfer] = await ada.does("--offline", "file", "transfers");
    assert.equal(transfer.problem, null);
    ahead = Math.max(ahead, transfer.done - line.bytes);
  }
  atMost("Bytes on the wire for each of 0.6 MiB, at 64 kbit/s", line.bytes / size, 1.1);
  atMost("Bytes by which its progress is ahead of the wire", ahead, 0);
}

async function arrival(sender, reader, task, text) {
  await sender.does("send", task, text);
  while ((await reader.reads(task, "--offline")).at(-1) !== `text: ${text}`) await sleep(200);
}

async function silence(scope) {
  const { line, ada, bob, task } = await adaAndBob(scope);
  const daemon = await online(ada);
  line.silence();
  atMost(
    "Seconds until a message arrives, once all connections are silent",
    (await timed(() => arrival(bob, ada, task, "One"))) / 1000,
    40,
  );

  await sleep(2000);
  process.kill(daemon.pid, "SIGSTOP");
  line.silence();
  await sleep(11_000);
  process.kill(daemon.pid, "SIGCONT");
  atMost(
    "The same after a sleep of 11 seconds",
    (await timed(() => arrival(bob, ada, task, "Two"))) / 1000,
    3,
  );
}

/** Ada's router takes another address too, so that nothing tells her connections they are dead. */
async function anotherNetwork(scope) {
  const internet = await Internet.start(scope);
  const hub = await internet.startHub();
  const home = await internet.home();
  const [laptop, ada, bob] = [
    await home.computer(),
    new Person(scope, "Ada"),
    new Person(scope, "Bob"),
  ];
  [ada.wrap, bob.wrap] = [laptop.wrap, internet.wrap];
  for (const person of [ada, bob]) {
    Object.assign(person.env, hub.trust);
    await person.join(hub);
  }
  await bob.does("pair", (await ada.does("pair")).code);
  const { taskId: task } = await bob.does("task", "new", "Ada", "Task");
  await online(ada);
  await home.moveTo(50);
  await laptop.moveTo(150);
  const time = await timed(() => arrival(bob, ada, task, "Hello"));
  atMost("Seconds until a message arrives, after a change of network", time / 1000, 3);
}

async function distinctWords(scope) {
  const { ada, task } = await adaAndBob(scope);
  const daemon = await ada.daemon();
  const ticks = () =>
    readFileSync(`/proc/${daemon.pid}/stat`, "utf8")
      .split(" ")
      .slice(13, 15)
      .reduce((sum, it) => sum + Number(it), 0);
  const cost = async (word) => {
    const texts = Array.from({ length: 10 }, () =>
      Array.from({ length: MIB / 33 }, word).join(" "),
    );
    const before = ticks();
    for (const text of texts) {
      assert.equal(
        (await ada.askSocket({ call: "send_text", args: { task, text, wait: true } })).Ok.delivery,
        "sent",
      );
    }
    return ticks() - before;
  };
  const [repeated, distinct] = [
    await cost(() => "the same words, again and again."),
    await cost(() => randomBytes(16).toString("hex")),
  ];
  const ratio = distinct / repeated;
  report(
    "Processor time for 10 MiB of distinct ids, against repeated words",
    repeated,
    distinct,
    ratio,
    4,
    ratio <= 4,
  );
}

await measureEach(
  contacts,
  roundTrips,
  behindAnUpload,
  slowLine,
  silence,
  anotherNetwork,
  distinctWords,
);
