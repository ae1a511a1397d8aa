// A real PostgreSQL and an S3 server, on loopback.

import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { chownSync, readdirSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { pythonTool, run, until } from "./process.js";

const VERSIONS = "/usr/lib/postgresql";
const NOBODY = 65534;

const newName = () => `hub${randomBytes(6).toString("hex")}`;

function postgresTool(name) {
  const newest = Math.max(...readdirSync(VERSIONS).map(Number));
  return join(VERSIONS, `${newest}`, "bin", name);
}

async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}

// PostgreSQL and PgBouncer refuse to run as root.
const user = process.getuid() === 0 ? { uid: NOBODY, gid: NOBODY } : {};
const give = (path) => user.uid && chownSync(path, user.uid, user.gid);
const write = (path, content) => [writeFileSync(path, content, { mode: 0o600 }), give(path)];

/** Runs `input` in the real psql. */
export const runPsql = (url, input, env) =>
  run(postgresTool("psql"), ["-XAtqw", "-v", "ON_ERROR_STOP=1", url], { input, env });

/** `files` go into its data folder, and `settings` on its command line. */
export async function startPostgres(scope, { files = {}, settings = [] } = {}) {
  const [data, port, password] = [scope.folder(), await freePort(), newName()];
  const [options, cluster] = [{ ...user, cwd: data }, join(data, "cluster")];
  give(data);
  write(join(data, "password"), password);
  const flags = "-U hub -E UTF8 --no-locale --no-sync -A scram-sha-256 --pwfile password";
  const made = await run(postgresTool("initdb"), [...flags.split(" "), cluster], options);
  assert.equal(made.status, 0, made.stderr);
  for (const [name, content] of Object.entries(files)) write(join(cluster, name), content);

  const env = { PGPASSWORD: password };
  const url = (name) => `postgres://hub@127.0.0.1:${port}/${name}`;
  const psql = async (name, input) => {
    const { status, stdout, stderr } = await runPsql(url(name), input, env);
    assert.equal(status, 0, stderr);
    return stdout;
  };
  let server;
  const postgres = {
    async start() {
      const args = ["-D", cluster, "-h", "127.0.0.1", "-p", `${port}`, "-k", ""];
      server = scope.start(postgresTool("postgres"), [...args, ...settings], options);
      await until("PostgreSQL", () => psql("postgres", "SELECT 1"));
    },
    /** As a crash would: with no checkpoint. */
    kill: () => server.stop("SIGQUIT"),
    async database() {
      const name = newName();
      await psql("postgres", `CREATE DATABASE ${name}`);
      const sql = async (text) => {
        const query = /^SELECT/.test(text) ? `SELECT json_agg(rows) FROM (${text}) rows` : text;
        return JSON.parse((await psql(name, query)).trim() || "[]");
      };
      return { url: url(name), env, sql, script: (text) => psql(name, text) };
    },
  };
  await postgres.start();
  scope.defer(postgres.kill);
  return postgres;
}

/** Puts PgBouncer before a database, and returns the URL that goes through it. */
export async function startPgBouncer(scope, database, poolMode) {
  const [folder, port, url] = [scope.folder(), await freePort(), new URL(database.url)];
  const settings = `
    [databases]
    * = host=127.0.0.1 port=${url.port}
    [pgbouncer]
    listen_addr = 127.0.0.1
    listen_port = ${port}
    unix_socket_dir =
    auth_type = scram-sha-256
    auth_file = users.txt
    pool_mode = ${poolMode}
  `;
  give(folder);
  write(join(folder, "pgbouncer.ini"), settings.replace(/^ +/gm, ""));
  write(join(folder, "users.txt"), `"hub" "${database.env.PGPASSWORD}"\n`);
  const env = { PATH: `${process.env.PATH}:/usr/sbin` };
  scope.start("pgbouncer", ["pgbouncer.ini"], { ...user, cwd: folder, env });
  url.port = port;
  const answers = async () => (await runPsql(url.href, "SELECT 1", database.env)).status === 0;
  await until("PgBouncer", answers);
  return url.href;
}

export async function startS3(scope) {
  const server = scope.start(pythonTool("moto_server"), ["-H", "127.0.0.1", "-p", "0"]);
  const [endpoint] = await until("S3", () => /http:\/\/127\.0\.0\.1:\d+/.exec(server.errors()));
  const env = {
    AWS_ENDPOINT_URL: endpoint,
    AWS_ALLOW_HTTP: "true",
    AWS_ACCESS_KEY_ID: "test",
    AWS_SECRET_ACCESS_KEY: "secret-for-tests",
  };
  return {
    kill: () => server.stop("SIGKILL"),
    async bucket() {
      const name = newName();
      const ask = async (method, query = "") => {
        const reply = await fetch(`${endpoint}/${name}${query}`, { method });
        assert.equal(reply.status, 200);
        return reply.text();
      };
      await ask("PUT");
      const list = async () =>
        [...(await ask("GET", "?list-type=2")).matchAll(/<Key>team\/(\w+)</g)].map((it) => it[1]);
      return { url: `s3://${name}/team`, env, list };
    },
  };
}
