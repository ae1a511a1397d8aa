// What the benchmarks of large files share.

import assert from "node:assert/strict";
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { run } from "../tests/support/process.js";

export const GIB = 2 ** 30;

export async function shell(folder, script, ...args) {
  const { status, stdout, stderr } = await run("bash", ["-ec", script, "bash", ...args], {
    cwd: folder,
  });
  assert.equal(status, 0, stderr);
  return stdout.trim();
}

/** Passes bytes on to `hub`, and counts them. */
export async function counter(scope, hub) {
  const counted = { bytes: 0 };
  const server = createServer((client) => {
    const upstream = connect(new URL(hub.url).port, "127.0.0.1");
    for (const [from, to] of [
      [client, upstream],
      [upstream, client],
    ]) {
      from.on("data", (chunk) => (counted.bytes += chunk.length)).on("error", () => to.destroy());
      from.setNoDelay().pipe(to);
    }
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  scope.defer(() => server.close());
  return Object.assign(counted, { url: `http://127.0.0.1:${server.address().port}` });
}
