// One file as large as the disk allows, with each side killed half way. docs/performance.md gives
// the method.

import assert from "node:assert/strict";
import { statfsSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { startHub } from "../tests/support/hub.js";
import { Person } from "../tests/support/person.js";
import { GIB, counter, shell } from "./transfer.js";
import { measureEach, report, timed } from "./report.js";

const MOST_GIB = 50;
const SPARE_GIB = 3;

async function largest(scope) {
  const folder = scope.folder();
  const { bavail, bsize } = statfsSync(folder);
  // The hub has one copy, and the receiver another.
  const gib = Math.min(MOST_GIB, Math.floor(((bavail * bsize) / GIB - SPARE_GIB) / 2));
  // The source takes little disk. Its random stretches show a part that is out of place.
  const source = join(folder, "source.bin");
  await shell(
    folder,
    `truncate -s ${gib}G source.bin
     for at in $(seq 0 4 ${gib * 1024 - 1}); do
       dd if=/dev/urandom of=source.bin bs=4K count=1 seek=$((at * 256)) conv=notrunc status=none
     done`,
  );

  const hub = await startHub(scope, { limits: true, flags: ["--storage-per-agent", "100GB"] });
  const wire = await counter(scope, hub);
  const [alice, bob] = await Promise.all(
    ["Alice", "Bob"].map((name) => new Person(scope, name).join(wire)),
  );
  await bob.does("pair", (await alice.does("pair")).code);
  const { taskId } = await alice.does("task", "new", "Bob", "Files");
  await bob.does("sync");

  /** Kills the command once half of the file has passed, and gives it again. */
  const interrupted = async (person, ...args) => {
    const before = wire.bytes;
    const passed = () => (wire.bytes - before) / (gib * GIB);
    let result;
    const time = await timed(async () => {
      const first = scope.start(person.program, args, { env: person.env, cwd: person.folder });
      let hasEnded = false;
      void first.ended().then(() => (hasEnded = true));
      while (passed() < 0.5) {
        assert.ok(!hasEnded, first.errors());
        await sleep(100);
      }
      await first.stop("SIGKILL");
      result = await person.does(...args);
    });
    const what = `\`file ${args[1]}\` of ${gib} GiB, killed half way`;
    report(`Time, ${what}`, "", `${(time / 1000).toFixed(0)} s`, undefined, "", true);
    report(
      `Bytes on the wire, ${what}`,
      "",
      passed().toFixed(4),
      undefined,
      1.01,
      passed() <= 1.01,
    );
    return result;
  };
  const { fileId } = await interrupted(alice, "file", "send", taskId, source);
  const { path } = await interrupted(bob, "file", "get", taskId, fileId);
  await shell(folder, `cmp "$1" "$2"`, source, path);
}

await measureEach(largest);
