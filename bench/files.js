// A large file's time, memory and bytes on the wire. docs/performance.md gives the method.

import assert from "node:assert/strict";
import { readFileSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { startHub } from "../tests/support/hub.js";
import { Internet } from "../tests/support/internet.js";
import { Person } from "../tests/support/person.js";
import { binary, pythonTool, run } from "../tests/support/process.js";
import { measureEach, median, report, timed } from "./report.js";
import { GIB, counter, shell } from "./transfer.js";

const ROUNDS = 7;

const seconds = (time) => `${time.toFixed(2)} s`;

/** Two people on `hub`, and a way to pass a file between them that `watch`es each command. */
async function pair(scope, hub) {
  const [alice, bob] = await Promise.all(
    ["Alice", "Bob"].map((it) => new Person(scope, it).join(hub, { locked: true })),
  );
  await bob.does("pair", (await alice.does("pair")).code);
  const { taskId } = await alice.does("task", "new", "Bob", "Files");
  await bob.does("sync");
  return async (source, watch) => {
    const { fileId } = await watch(alice, ["file", "send", taskId, source]);
    const { path } = await watch(bob, ["file", "get", taskId, fileId]);
    await shell(bob.folder, `cmp "$1" "$2"; rm "$2"`, source, path);
    await alice.does("delete", taskId, fileId, "--on-hub");
  };
}

/** It listens on every address, so it gets a network of its own that has only loopback. */
async function wormhole(folder, source) {
  const script = `
    ip link set lo up
    "$1/twist" --log-level=error wormhole-mailbox --port=tcp:4000:interface=127.0.0.1 --channel-db=mailbox.db >&2 &
    trap "kill $!" EXIT
    until (: </dev/tcp/127.0.0.1/4000) 2>/dev/null; do sleep 0.1; done
    wormhole=("$1/wormhole" --relay-url ws://127.0.0.1:4000/v1 --transit-helper "")
    start=$(date +%s%3N)
    "\${wormhole[@]}" send --hide-progress --no-qr --code 7-bench-mark "$2" >&2 &
    "\${wormhole[@]}" receive --hide-progress --accept-file -o received 7-bench-mark >&2
    sync
    echo $(($(date +%s%3N) - start))
    cmp "$2" received
    rm received mailbox.db`;
  const isolated = `unshare --map-root-user --net bash -ec "$1" bash "$2" "$3"`;
  return Number(await shell(folder, isolated, script, pythonTool(""), source));
}

/** Makes the file, and the way to time the baseline on it. */
async function prepare(scope) {
  const folder = scope.folder();
  const source = join(folder, "source.bin");
  const recipient = await shell(
    folder,
    `head -c ${GIB} /dev/urandom >source.bin; age-keygen -o key; age-keygen -y key`,
  );
  const age = `age -r "$1" -o sealed source.bin; sync; cp sealed copied; sync; age -d -i key -o opened copied; sync`;
  const timeAge = async () => {
    await shell(folder, "sync");
    const time = await timed(() => shell(folder, age, recipient));
    await shell(folder, "cmp source.bin opened; rm sealed copied opened; sync");
    return time;
  };
  return { folder, source, timeAge };
}

async function speed(scope) {
  const { folder, source, timeAge } = await prepare(scope);
  const pass = await pair(scope, await startHub(scope, { limits: true }));
  const times = { age: [], own: [], wormhole: [] };
  for (let round = 0; round < ROUNDS; round++) {
    times.age.push(await timeAge());
    let total = 0;
    await pass(source, async (person, args) => {
      let result;
      total += await timed(async () => (result = await person.does(...args)));
      return result;
    });
    times.own.push(total);
    if (round % 3 === 0)
      times.wormhole.push(await shell(folder, "sync").then(() => wormhole(folder, source)));
  }
  const [base, own, other] = Object.values(times).map((it) => median(it) / 1000);

  report("1 GiB, sent and saved", seconds(base), seconds(own), own / base, 1, own <= base);
  report("The same by Magic Wormhole", seconds(base), seconds(other), other / base, "", true);
}

/** A guest sends the file to a host on the same network, over QUIC, and the host saves it. */
async function direct(scope) {
  const { folder, source, timeAge } = await prepare(scope);
  const home = await (await Internet.start(scope)).home();
  const [host, guest] = ["Host", "Guest"].map((name) => new Person(scope, name));
  for (const person of [host, guest]) person.wrap = (await home.computer()).wrap;
  await host.does("init", "Host", "--host", "--level", "file");
  const daemons = [await host.daemon()];
  await guest.does("join", (await host.does("invite")).link, "--name", "Guest", "--level", "file");
  daemons.push(await guest.daemon());
  const { taskId } = await guest.does("task", "new", "Host", "Files");
  const times = { age: [], own: [] };
  for (let round = 0; round < ROUNDS; round++) {
    times.age.push(await timeAge());
    let fileId, path;
    const pass = async () => {
      ({ fileId } = await guest.does("file", "send", taskId, source));
      ({ path } = await host.does("file", "get", taskId, fileId));
    };
    times.own.push(await timed(pass));
    await shell(folder, `cmp "$1" "$2"; rm "$2"`, source, path);
    for (const person of [guest, host]) await person.does("delete", taskId, fileId);
  }
  const [base, own] = Object.values(times).map((it) => median(it) / 1000);
  report(
    "1 GiB, over a direct connection",
    seconds(base),
    seconds(own),
    own / base,
    1,
    own <= base,
  );
  for (const [index, whose] of ["host's", "guest's"].entries()) {
    const status = readFileSync(`/proc/${daemons[index].pid}/status`, "utf8");
    const mib = /VmHWM:\s+(\d+)/.exec(status)[1] / 1024;
    report(
      `Peak memory of the ${whose} daemon`,
      "",
      `${mib.toFixed(0)} MiB`,
      undefined,
      "160 MiB",
      mib <= 160,
    );
  }
}

async function footprint(scope) {
  const hub = await startHub(scope, { limits: true });
  const [wire, folder] = [await counter(scope, hub), scope.folder()];
  const pass = await pair(scope, wire);
  for (const gib of (process.env.GIBIBYTES ?? "1 10").split(" ")) {
    // Its own blocks would take disk and time, and prove nothing more.
    await shell(folder, `head -c 64M /dev/urandom >source.bin; truncate -s ${gib}G source.bin`);
    await pass(join(folder, "source.bin"), async (person, args) => {
      const [before, peak] = [wire.bytes, join(folder, "peak")];
      const command = ["-f", "%M", "-o", peak, binary("chaperone"), "--json", ...args];
      const result = await run("/usr/bin/time", command, { env: person.env, cwd: person.folder });
      assert.equal(result.status, 0, result.stderr);
      const [mib, ratio] = [readFileSync(peak, "utf8") / 1024, (wire.bytes - before) / (gib * GIB)];
      const what = `\`file ${args[1]}\` of ${gib} GiB`;
      report(`Peak memory, ${what}`, "", `${mib.toFixed(0)} MiB`, undefined, "160 MiB", mib <= 160);
      report(`Bytes on the wire, ${what}`, "", ratio.toFixed(5), undefined, 1.001, ratio <= 1.001);
      return JSON.parse(result.stdout);
    });
    assert.deepEqual(readdirSync(join(hub.data, "files")), []);
    rmSync(join(folder, "source.bin"));
  }
}

await measureEach(speed, direct, footprint);
