// Whether the app slows down or grows with its history. docs/performance.md gives the method.

import { readFileSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Desktop } from "../tests/support/desktop.js";
import { startHub } from "../tests/support/hub.js";
import { Scope, binary, until } from "../tests/support/process.js";
import { LONG_TASK, seed, word } from "./seed.js";

const [EMPTY, SMALL, LARGE] = [0, 10_000, 100_000];
const ROUNDS = 15;
const SEARCHES = {
  "the commonest word": word(1),
  "two letters": word(2).slice(0, 2),
  "two middling words": `${word(20)} ${word(30)}`,
  "a rare word": word(200),
  "a common word and one that is not there": `${word(1)} absent`,
};

/** The proportional set size of a process and all below it, in MiB. */
function memory(pid) {
  const own = /^Pss: +(\d+)/m.exec(readFileSync(`/proc/${pid}/smaps_rollup`, "utf8"))[1] / 1024;
  const children = readdirSync(`/proc/${pid}/task`).flatMap(
    (thread) => readFileSync(`/proc/${pid}/task/${thread}/children`, "utf8").match(/\d+/g) ?? [],
  );
  return children.reduce((sum, child) => sum + memory(child), own);
}

/** In the page: clicks an entry or types a search, and gives the time until `shown` is laid out. */
function timed({ entry, words, shown }) {
  return new Promise((done) => {
    const start = performance.now();
    const watcher = new MutationObserver(() => {
      if (!document.querySelector(shown)?.offsetHeight) return;
      watcher.disconnect();
      done(performance.now() - start);
    });
    watcher.observe(document.body, { subtree: true, childList: true });
    if (entry)
      return [...document.querySelectorAll(".entry")]
        .find((it) => it.innerText.includes(entry))
        .click();
    Object.assign(document.querySelector("aside input"), { value: words }).dispatchEvent(
      new Event("input"),
    );
  });
}

async function measure(desktop, launcher, messages) {
  await desktop.openApp(launcher);
  const usable = await until("the main screen", () =>
    desktop.inPage(
      () => performance.timeOrigin + performance.getEntriesByName("usable")[0].startTime,
    ),
  );
  const figures = { "Start to usable, ms": usable - readFileSync(`${launcher}.started`, "utf8") };
  await desktop.sees("Online", "footer");
  await sleep(2000);
  figures["Memory, MiB"] = memory(desktop.pid);
  if (messages > 0) {
    figures["Open the long conversation, ms"] = await desktop.inPage(timed, {
      entry: LONG_TASK,
      shown: ".bubble",
    });
    for (const [name, words] of Object.entries(SEARCHES)) {
      await sleep(300);
      figures[`Search for ${name}, ms`] = await desktop.inPage(timed, {
        words,
        shown: "nav .excerpt, nav div[role=status]",
      });
      await desktop.inPage(timed, { words: "", shown: "nav section" });
    }
    await sleep(2000);
  }
  figures["Memory after those, MiB"] = memory(desktop.pid);
  await desktop.closeApp();
  return figures;
}

const scope = new Scope();
try {
  const [hub, desktop] = [await startHub(scope), await Desktop.start(scope)];
  await desktop.keychain.start();
  const launcher = join(desktop.home, "launch");
  writeFileSync(
    launcher,
    `#!/bin/sh\ndate +%s%3N > "$0.started"\nexec "${binary("chaperone-desktop")}"\n`,
    { mode: 0o755 },
  );

  const profiles = new Map();
  for (const size of [EMPTY, SMALL, LARGE]) {
    console.error(`Storing ${size} messages`);
    profiles.set(size, { folder: await seed(scope, hub, desktop.env, size), runs: [] });
  }
  for (let round = 0; round < ROUNDS; round++) {
    for (const [size, { folder, runs }] of profiles) {
      desktop.env.CHAPERONE_HOME = folder;
      runs.push(await measure(desktop, launcher, size));
    }
  }

  const median = (size, name) =>
    profiles
      .get(size)
      .runs.map((run) => run[name])
      .sort((a, b) => a - b)[ROUNDS >> 1];
  const rows = Object.keys(profiles.get(LARGE).runs[0]).map((name) => {
    const [baseline, target] = name.startsWith("Start")
      ? [EMPTY, 1.5]
      : name.startsWith("Memory")
        ? [EMPTY, 1.3]
        : [SMALL, 2];
    const [base, large] = [median(baseline, name), median(LARGE, name)];
    if (!(large / base <= target)) process.exitCode = 1;
    return `| ${name} | ${base.toFixed(0)} at ${baseline.toLocaleString("en")} | ${large.toFixed(0)} | ${(large / base).toFixed(2)} | ${target} |`;
  });
  console.log(
    ["| Measure | Baseline | At 100,000 | Ratio | Target |", "|---|---|---|---|---|", ...rows].join(
      "\n",
    ),
  );
} finally {
  await scope.close();
}
