import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { run } from "./process.js";

const LOOPBACK = "subjectAltName=IP:127.0.0.1 basicConstraints=CA:FALSE";

/** A throwaway certificate for loopback that is its own authority: its files, and their text. */
export async function certificate(scope, { name = "hub", extensions = LOOPBACK } = {}) {
  const folder = scope.folder();
  const files = { cert: join(folder, "cert.pem"), key: join(folder, "key.pem") };
  const flags = `req -x509 -newkey rsa:2048 -nodes -subj /CN=${name} -days 1`.split(" ");
  const added = extensions.split(" ").flatMap((extension) => ["-addext", extension]);
  const args = [...flags, ...added, "-keyout", files.key, "-out", files.cert];
  const { status, stderr } = await run("openssl", args);
  assert.equal(status, 0, stderr);
  return { files, cert: readFileSync(files.cert, "utf8"), key: readFileSync(files.key, "utf8") };
}
