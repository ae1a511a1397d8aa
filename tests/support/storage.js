// The two kinds of place where a hub keeps things, and a way to run one test on both.

import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { after } from "node:test";
import { Scope, run, story } from "./process.js";
import { startPostgres, startS3 } from "./servers.js";

/** Text in the form in which the hub stores keys and ciphertext, for SQLite. */
export function packed(text) {
  const decoded = Buffer.from(text, "base64");
  const isBase64 = decoded.toString("base64") === text;
  return `x'${isBase64 ? `01${decoded.toString("hex")}` : `00${Buffer.from(text).toString("hex")}`}'`;
}

export function packedKeys(keys) {
  const fields = Object.entries(keys).flatMap((pair) => pair.map((it) => packed(it).slice(2, -1)));
  return `x'${fields.map((hex) => (hex.length / 2).toString(16).padStart(4, "0") + hex).join("")}'`;
}

export function inFolder(data) {
  return {
    data,
    args: ["--data", data],
    env: {},
    blobs: async () => readdirSync(join(data, "files")),
    /** Reads or edits the database, as whoever runs a hub can. */
    async sql(statement) {
      const args = ["-json", "-cmd", ".timeout 10000", join(data, "hub.db"), statement];
      const { status, stdout, stderr } = await run("sqlite3", args);
      assert.equal(status, 0, stderr);
      return JSON.parse(stdout || "[]");
    },
  };
}

export async function onServers(postgres, s3) {
  const [database, bucket] = [await postgres.database(), await s3.bucket()];
  return {
    args: ["--database", database.url, "--blobs", bucket.url],
    env: { ...database.env, ...bucket.env },
    blobs: bucket.list,
    sql: database.sql,
    script: database.script,
  };
}

let servers;

/** Call this at the top of a test file. Its tests then share one PostgreSQL and one S3 server. */
export function sharedServers() {
  const scope = new Scope();
  after(() => scope.close());
  const shared = async () => {
    servers ??= Promise.all([startPostgres(scope), startS3(scope)]);
    return onServers(...(await servers));
  };
  /** A story, told once for each kind. Its scope's `storage()` gives a new place of that kind. */
  const onBoth = (name, tell) => {
    story(`${name} (SQLite)`, (scope) =>
      tell(Object.assign(scope, { storage: () => inFolder(scope.folder()) })),
    );
    story(`${name} (PostgreSQL)`, (scope) => tell(Object.assign(scope, { storage: shared })));
  };
  return { shared, onBoth };
}
