import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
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

/**
 * A certificate made as in PostgreSQL's manual. With no `issuer` it signs itself and is marked as
 * an authority. With one, and no `extensions`, OpenSSL before 3.2 makes it X.509 version 1.
 */
export async function issue(scope, name, { issuer, extensions = [], days = 1, rsa } = {}) {
  const folder = scope.folder();
  const files = { cert: join(folder, "cert.pem"), key: join(folder, "key.pem") };
  const openssl = async (...args) => {
    const { status, stderr } = await run("openssl", args.flat(), { cwd: folder });
    assert.equal(status, 0, stderr);
  };
  const kind = rsa ? ["rsa:2048"] : ["ec", "-pkeyopt", "ec_paramgen_curve:P-256"];
  const request = ["req", "-newkey", ...kind, "-nodes", "-subj", `/CN=${name}`];
  request.push("-keyout", files.key);
  const output = ["-text", "-days", `${days}`, "-out", files.cert];
  if (issuer || days < 0) {
    await openssl(request, "-out", "request.pem");
    writeFileSync(join(folder, "extensions"), extensions.join("\n"));
    await openssl(
      ["x509", "-req", "-in", "request.pem"],
      issuer ? ["-CA", issuer.files.cert, "-CAkey", issuer.files.key] : ["-signkey", files.key],
      extensions.length > 0 ? ["-extfile", "extensions"] : [],
      output,
    );
  } else {
    const added = extensions.flatMap((extension) => ["-addext", extension]);
    await openssl(request, "-x509", added, output);
  }
  const [cert, key] = [readFileSync(files.cert, "utf8"), readFileSync(files.key, "utf8")];
  return { files, cert, key, chain: issuer ? cert + issuer.chain : cert };
}
