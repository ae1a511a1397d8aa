// Looks for a secret in every byte of a folder, or of a process.

import { createHmac, createPrivateKey } from "node:crypto";
import { closeSync, openSync, readFileSync, readSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";

/** As it is, in hex, in UTF-16, and in base64 at each of the three alignments. */
function spellings(secret) {
  const bytes = Buffer.from(secret);
  if (bytes.length < 8) throw new Error("so short a secret would be found by chance");
  const base64 = [0, 1, 2].map((skip) => bytes.subarray(skip).toString("base64").slice(0, -4));
  return [bytes, bytes.toString("hex"), Buffer.from(bytes.toString(), "utf16le"), ...base64];
}

/** The names of the `secrets` that can be read in `haystack`. */
export function found(haystack, secrets) {
  const isThere = (name) => spellings(secrets[name]).some((needle) => haystack.includes(needle));
  return Object.keys(secrets).filter(isThere);
}

/** The places under `folders` where any of the named `secrets` can be read. */
export function leaks(folders, secrets) {
  return folders.flatMap((folder) => {
    const names = readdirSync(folder, { recursive: true });
    const files = names.map((name) => join(folder, name)).filter((path) => statSync(path).isFile());
    if (files.length === 0) throw new Error(`there is nothing to search in ${folder}`);
    return files.flatMap((path) => {
      const haystack = Buffer.concat([Buffer.from(path), readFileSync(path)]);
      return found(haystack, secrets).map((what) => `${what} in ${path}`);
    });
  });
}

/** The names of the `secrets` that are in the writable memory of a process that the test started. */
export function inMemory(pid, secrets) {
  const memory = openSync(`/proc/${pid}/mem`, "r");
  const maps = readFileSync(`/proc/${pid}/smaps`, "utf8");
  const regions = maps.matchAll(/^(\w+)-\w+ rw.*\nSize: +(\d+)[^]*?Rss: +(\d+)/gm);
  const names = [...regions].flatMap(([, start, kib, resident]) => {
    // WebKit reserves tens of gigabytes for a heap of its own, which no key goes near.
    if (resident === "0" || kib > 2 ** 20) return [];
    const bytes = Buffer.alloc(kib * 1024);
    try {
      readSync(memory, bytes, 0, bytes.length, BigInt(`0x${start}`));
    } catch (error) {
      // It was unmapped meanwhile.
      if (error.code !== "EIO") throw error;
    }
    return found(bytes, secrets);
  });
  closeSync(memory);
  return [...new Set(names)].sort();
}

/** What to look for, of a keychain entry. In memory a number's bytes may run either way. */
export function keySecrets({ storeKey, privateKey }) {
  const { d, p } = createPrivateKey({ key: privateKey, format: "der", type: "pkcs8" }).export({
    format: "jwk",
  });
  const middle = (number) => Buffer.from(number, "base64url").subarray(64, 96);
  const historyKey = createHmac("sha256", storeKey).update("history").digest();
  return {
    storeKey,
    historyKey,
    exponent: middle(d),
    prime: middle(p),
    reversedPrime: middle(p).reverse(),
  };
}
