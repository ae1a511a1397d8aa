// Looks for a secret in every byte of a folder.

import { readFileSync, readdirSync, statSync } from "node:fs";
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
