// Random choices that the same `SEED` makes again.

import { createHash } from "node:crypto";

export const SEED = process.env.SEED ?? "1";

/** Numbers from 0 up to 1. */
export function dice(name) {
  let count = 0;
  return () =>
    createHash("sha256").update(`${SEED} ${name} ${count++}`).digest().readUInt32BE() / 2 ** 32;
}
