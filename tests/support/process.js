// Child processes and scratch folders that end with the test that made them.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { createInterface } from "node:readline";
import { finished } from "node:stream/promises";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";

export const ROOT = resolve(import.meta.dirname, "../..");
const TARGET = resolve(ROOT, process.env.CARGO_TARGET_DIR ?? "target");

/** Set `BUILD=release` for the optimised ones. */
export const binary = (name) => join(TARGET, process.env.BUILD ?? "debug", name);

/** One of those that `scripts/test` installs from tests/requirements.txt. */
export const pythonTool = (name) => join(TARGET, "python/bin", name);

/** Owns what a test starts, and undoes it all in reverse order. */
export class Scope {
  #undo = [];

  defer(undo) {
    this.#undo.push(undo);
  }

  folder() {
    const folder = mkdtempSync(join(tmpdir(), "chaperone-test-"));
    this.defer(() => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
    return folder;
  }

  /** Starts a process in a group of its own, so that its children end with it. */
  start(command, args, options = {}) {
    const child = spawn(command, args, { detached: true, ...options });
    const exited = once(child, "exit");
    const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
    let [output, errors] = ["", ""];
    child.stdout.on("data", (chunk) => (output += chunk));
    child.stderr.on("data", (chunk) => (errors += chunk));
    const stop = async (signal = "SIGTERM") => {
      try {
        process.kill(-child.pid, signal);
      } catch (error) {
        if (error.code !== "ESRCH") throw error;
      }
      return (await exited)[0];
    };
    this.defer(() => stop("SIGKILL"));
    return {
      pid: child.pid,
      stdin: child.stdin,
      output: () => output,
      errors: () => errors,
      stop,
      /** Its status, which is null if a signal ended it. */
      ended: async () => (await Promise.all([exited, finished(child.stderr)]))[0][0],
      async line() {
        const { value, done } = await lines.next();
        if (!done) return value;
        // Its reason can come after the end of its output.
        await finished(child.stderr);
        throw new Error(`${command} ended early: ${errors}`);
      },
    };
  }

  async close() {
    while (this.#undo.length > 0) await this.#undo.pop()();
  }
}

/** A test with a scope. The time limit only ends a hang. */
export function story(name, tell, timeout = 300_000) {
  test(name, { timeout }, (context) => {
    const scope = new Scope();
    context.after(() => scope.close());
    return tell(scope, context);
  });
}

export async function run(command, args, { input = "", ...options } = {}) {
  const child = spawn(command, args, options);
  const result = { stdout: "", stderr: "" };
  for (const stream of ["stdout", "stderr"]) {
    child[stream].setEncoding("utf8").on("data", (chunk) => (result[stream] += chunk));
  }
  child.stdin.on("error", () => {}).end(input);
  const [status] = await once(child, "close");
  return { status, ...result };
}

/** Waits until `check` gives something truthy without throwing, and returns that. */
export async function until(what, check) {
  const deadline = Date.now() + Number(process.env.WAIT_SECONDS ?? 60) * 1000;
  for (let cause; ; await sleep(100)) {
    try {
      const value = await check();
      if (value) return value;
    } catch (error) {
      cause = error;
    }
    if (Date.now() > deadline) throw new Error(`gave up waiting for ${what}`, { cause });
  }
}
