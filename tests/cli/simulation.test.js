// Two real agents under a seeded run of bad luck. `SEED` and `KILLS` make another or a longer one.
// Where a kill lands depends on the machine, so two runs with one seed still differ.

import assert from "node:assert/strict";
import { cpSync, rmSync, statSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { smallDisk } from "../support/disks.js";
import { gathering, settle } from "../support/person.js";
import { binary, story } from "../support/process.js";
import { SEED, dice } from "../support/random.js";
import { Thief } from "../support/thief.js";

const KILLS = Number(process.env.KILLS ?? 15);

/** Moves the profile to a small disk of its own, and returns that disk's path from outside. */
async function moveToSmallDisk(person) {
  const folder = person.scope.folder();
  const { path } = await smallDisk(person, folder, "24m");
  cpSync(person.profile, join(path, "profile"), { recursive: true });
  person.env.CHAPERONE_HOME = join(folder, "profile");
  return path;
}

async function simulate(scope, test) {
  const { hub, proxy, people } = await gathering(scope, ["Alice", "Bob"]);
  const [alice, bob] = people;
  const tasks = [
    (await alice.does("task", "new", "Bob", "One")).taskId,
    (await bob.does("task", "new", "Alice", "Two")).taskId,
  ];
  await settle(alice, bob);
  const [thief, disk] = [new Thief(bob), await moveToSmallDisk(bob)];
  const faults = [
    "kills",
    "hubKills",
    "rollbacks",
    "full",
    "cut",
    "dropped",
    "repeated",
    "shuffled",
  ];
  const tally = Object.fromEntries(faults.map((fault) => [fault, 0]));
  const [roll, network] = [dice("steps"), dice("network")];
  const happens = (what, chance) => network() < chance && ++tally[what];

  let isCalm = false;
  const isDropped = new Map();
  proxy.intercept = async ({ route }, forward) => {
    if (!isCalm && happens("cut", 0.02)) return "hang up";
    const reply = await forward().catch(() => "hang up");
    if (reply === "hang up" || (!isCalm && happens("cut", 0.02))) return "hang up";
    if (!/^GET .*messages/.test(route) || reply.status !== 200) return reply;
    const list = JSON.parse(reply.body).flatMap((it) => {
      if (!isDropped.has(it.id)) isDropped.set(it.id, !isCalm && happens("dropped", 0.12));
      if (isDropped.get(it.id)) return [];
      return !isCalm && happens("repeated", 0.1) ? [it, it] : [it];
    });
    if (!isCalm && list.length > 1 && happens("shuffled", 0.3)) list.reverse();
    return { json: list };
  };

  /** Kills the hub, and either keeps a plain copy of its data or puts one of the last three back. */
  const copies = [];
  const killHub = async () => {
    await hub.kill();
    tally.hubKills++;
    if (copies.length > 0 && roll() < 0.5) {
      rmSync(hub.data, { recursive: true });
      cpSync(copies[Math.floor(roll() * copies.length)], hub.data, { recursive: true });
      tally.rollbacks++;
    } else {
      copies.push(scope.folder());
      cpSync(hub.data, copies.at(-1), { recursive: true });
      if (copies.length > 3) rmSync(copies.shift(), { recursive: true });
    }
    await hub.start();
  };
  await killHub();

  const [promised, durations] = [tasks.map(() => []), [100]];
  const step = async (number) => {
    const [person, place, kind] = [people[Math.floor(roll() * 2)], Math.floor(roll() * 2), roll()];
    const [text, isSend] = [`${person.name} ${number}`, roll() < 0.75];
    const args = isSend ? ["send", tasks[place], text] : ["sync"];
    const isFull = person === bob && kind < 0.15;
    if (isFull) {
      // Or the command would give that up, and never meet a full disk.
      rmSync(join(disk, "profile/history.reserve"), { force: true });
      assert.throws(() => writeFileSync(join(disk, "filler"), Buffer.alloc(24 << 20)), /ENOSPC/);
      // From no room at all to enough for a few transactions.
      truncateSync(
        join(disk, "filler"),
        statSync(join(disk, "filler")).size - Math.floor(roll() * 40) * 4096,
      );
    }
    const [command, ...rest] = [...person.wrap, binary("chaperone"), ...args];
    const [start, child] = [performance.now(), scope.start(command, rest, { env: person.env })];
    if (kind > 0.6) {
      await sleep(roll() * durations.at(-1));
      if (kind > 0.96) await killHub();
      else await child.stop("SIGKILL");
    }
    const status = await child.ended();
    if (status === 0 && kind <= 0.6) durations.push(performance.now() - start);
    if (status === 0 && isSend) promised[place].push(text);
    if (status === null) tally.kills++;
    if (isFull && /disk|space/i.test(child.errors())) tally.full++;
    assert.doesNotMatch(child.errors(), /panicked|damaged|malformed/);
    rmSync(join(disk, "filler"), { force: true });
  };
  const isDone = () => tally.kills >= KILLS && Object.values(tally).every(Boolean);
  for (let number = 0; !isDone(); number++) await step(number);

  isCalm = true;
  await settle(alice, bob);
  await settle(alice, bob);
  // What has been given up says so, and arrives once its sender chooses to send it again.
  let givenUp = 0;
  for (const person of people) {
    for (const task of tasks) {
      const { messages } = await person.does("task", "show", task);
      givenUp += messages.filter((it) => it.delivery === "failed").length;
      await person.does("task", "retry", task);
    }
  }
  await settle(alice, bob);
  for (const [place, task] of tasks.entries()) {
    const shown = async (person) =>
      (await person.reads(task))
        .filter((it) => it.startsWith("text"))
        .map((it) => it.slice(6))
        .sort();
    const [hers, his] = [await shown(alice), await shown(bob)];
    assert.deepEqual(his, hers);
    assert.deepEqual(hers, [...new Set([...hers, ...promised[place]])].sort());
  }
  const messages = thief
    .outerPayloads(proxy.requests)
    .map(([, it]) => it.chaperone.ratchet)
    .filter(Boolean);
  assert.equal(
    new Set(messages.map((it) => `${it.key} ${it.number}`)).size,
    messages.length,
    "no key is used twice",
  );
  test.diagnostic(
    `${promised.flat().length} messages, ${givenUp} given up, ${JSON.stringify(tally)}`,
  );
}

story(`nothing is lost or shown twice (seed ${SEED}, ${KILLS} kills)`, simulate, 20_000 * KILLS);
