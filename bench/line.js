// A TCP relay that stands for a distant or slow line, and counts what crosses it.

import { once } from "node:events";
import { connect, createServer } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";

const PIECE_BYTES = 4096;
const REQUEST = /^(GET|POST|PUT|PATCH|DELETE) \/\S* HTTP\/1\.1\r\n/;

/**
 * `line.roundTrip` is in milliseconds, and `line.bitsPerSecond` is shared by all connections in each
 * direction. `line.inARow` is the longest chain of requests, each sent after the reply to another.
 */
export async function startLine(scope, hub) {
  const [open, freeAt] = [new Set(), { up: 0, down: 0 }];
  const line = {
    roundTrip: 0,
    bitsPerSecond: Infinity,
    reset: () => Object.assign(line, { bytes: 0, requests: 0, inARow: 0 }),
    /** The connections that there are carry nothing more, and stay open. */
    silence: () => open.forEach((socket) => (socket.isSilent = true)),
  };

  async function carry(from, to, direction, onPiece) {
    let arrivals = Promise.resolve();
    for await (const chunk of from) {
      const size = line.bitsPerSecond === Infinity ? chunk.length : PIECE_BYTES;
      for (let at = 0; at < chunk.length && !from.isSilent; at += size) {
        const piece = chunk.subarray(at, at + size);
        const onArrival = onPiece(piece);
        line.bytes += piece.length;
        if (line.bitsPerSecond !== Infinity) {
          const start = Math.max(performance.now() - 2, freeAt[direction]);
          freeAt[direction] = start + (piece.length * 8000) / line.bitsPerSecond;
          await sleep(freeAt[direction] - performance.now());
        }
        const delay = line.roundTrip && sleep(line.roundTrip / 2);
        arrivals = Promise.all([arrivals, delay]).then(() => [onArrival?.(), to.write(piece)]);
      }
    }
    await arrivals;
  }

  const server = createServer({ noDelay: true }, (client) => {
    const upstream = connect({ port: new URL(hub.url).port, host: "127.0.0.1", noDelay: true });
    let depth = 0;
    const onRequest = (piece) => {
      if (!REQUEST.test(piece.toString("latin1", 0, 400))) return;
      [line.requests, depth] = [line.requests + 1, line.inARow + 1];
    };
    const onReply = () => () => ([line.inARow, depth] = [Math.max(line.inARow, depth), 0]);
    for (const [from, to, direction, onPiece] of [
      [client, upstream, "up", onRequest],
      [upstream, client, "down", onReply],
    ]) {
      open.add(from.on("error", () => {}));
      const end = () => from.isSilent || (open.delete(from), to.end());
      carry(from, to, direction, onPiece).then(end, end);
    }
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  scope.defer(() => [open.forEach((socket) => socket.destroy()), server.close()]);
  return Object.assign(line.reset(), { url: `http://127.0.0.1:${server.address().port}` });
}
