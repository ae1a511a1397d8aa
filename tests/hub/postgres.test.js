// How the hub reaches PostgreSQL: by TLS, where psql is the reference, and through a pooler.

import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { issue } from "../support/certificate.js";
import { admin, startHub } from "../support/hub.js";
import { pairWithTask } from "../support/peer.js";
import { story, until } from "../support/process.js";
import { runPsql, startPgBouncer, startPostgres } from "../support/servers.js";
import { listen } from "../support/sockets.js";

const AUTHORITY = "basicConstraints=critical,CA:TRUE";
const UNTRUSTED = /invalid peer certificate.*\n.*sslrootcert=FILE/;
const WRONG_NAME = /name.*\n.*verify-ca/i;

/** The database `postgres` is for the test. Any other needs TLS. */
const ACCESS = `
host postgres hub 127.0.0.1/32 scram-sha-256
hostssl all certified 127.0.0.1/32 cert
hostssl all hub 127.0.0.1/32 scram-sha-256
`;

const storageAt = (scope, url, env) => ({
  args: ["--database", url, "--data", scope.folder()],
  env,
});

/** A PostgreSQL that can show any of `certificates`, and holds a hub's tables. */
async function startWithTls(scope, certificates, clientAuthority) {
  const [first] = Object.values(certificates);
  const files = { "pg_hba.conf": ACCESS, "server.crt": first.chain, "server.key": first.key };
  for (const [name, { chain, key }] of Object.entries(certificates))
    Object.assign(files, { [`${name}.crt`]: chain, [`${name}.key`]: key });
  const settings = ["-c", "ssl=on", "-c", "fsync=off"];
  if (clientAuthority) {
    files["clients.crt"] = clientAuthority.cert;
    settings.push("-c", "ssl_ca_file=clients.crt");
  }
  const database = await (await startPostgres(scope, { files, settings })).database();
  const home = scope.folder();
  const env = { ...database.env, HOME: home };
  const trustingFirst = `${database.url}?sslmode=verify-ca&sslrootcert=${first.files.cert}`;
  await (await startHub(scope, { storage: storageAt(scope, trustingFirst, env) })).kill();

  const set = async (name, value, before = "") => {
    await database.script(
      `${before} ALTER SYSTEM SET ${name} = '${value}'; SELECT pg_reload_conf()`,
    );
    await until(name, async () => (await database.script(`SHOW ${name}`)).trim() === value);
  };
  const attempt = async (query, more) => {
    const [url, all] = [`${database.url}?${query}`, { ...env, ...more }];
    const refusal = admin(storageAt(scope, url, all), "agents").then(
      () => "",
      (error) => error.message,
    );
    const [psql, hub] = await Promise.all([runPsql(url, "SELECT 1", all), refusal]);
    assert.doesNotMatch(hub, /disable/);
    return { psql, hub };
  };
  return {
    database,
    home,
    set,
    attempt,
    show: (name) =>
      set("ssl_cert_file", `${name}.crt`, `ALTER SYSTEM SET ssl_key_file = '${name}.key';`),
    async bothConnect(query, more) {
      const { psql, hub } = await attempt(query, more);
      assert.deepEqual([psql.stderr, hub], ["", ""], query);
    },
    async bothRefuse(query, cause) {
      const { psql, hub } = await attempt(query);
      assert.notEqual(psql.status, 0, `psql connects with ${query}`);
      assert.match(hub, cause, query);
    },
  };
}

const trusting = ({ files }, mode) => `sslmode=${mode}&sslrootcert=${files.cert}`;

story("the hub accepts and refuses a server's certificate where psql does", async (scope) => {
  const make = (name, options) => issue(scope, name, options);
  const [root, stranger] = [await make("root", { rsa: true }), await make("root")];
  const under = (issuer, name, ...extensions) => make(name, { issuer, extensions });
  const middle = await under(root, "middle", `${AUTHORITY},pathlen:0`);
  const fenced = await under(root, "fenced", AUTHORITY, "nameConstraints=permitted;DNS:other.test");
  const good = {
    commonName: await make("127.0.0.1", { issuer: root, rsa: true }),
    address: await under(root, "db", "subjectAltName=IP:127.0.0.1"),
    markedAsAuthority: await under(root, "db", AUTHORITY, "subjectAltName=IP:127.0.0.1"),
    intermediate: await under(middle, "127.0.0.1"),
  };
  const bad = {
    expired: await make("127.0.0.1", { issuer: root, days: -1 }),
    forged: await under(stranger, "127.0.0.1"),
    signedByServer: await under(good.address, "127.0.0.1"),
    signedByVersion1: await under(good.commonName, "127.0.0.1"),
    tooDeep: await under(await under(middle, "lower", AUTHORITY), "127.0.0.1"),
    forClients: await under(root, "127.0.0.1", AUTHORITY, "extendedKeyUsage=clientAuth"),
    outsideFence: await under(fenced, "db.test"),
  };
  const [expiredRoot, SAN] = [
    await make("root", { days: -1, extensions: [AUTHORITY] }),
    "subjectAltName=IP:127.0.0.1",
  ];
  const others = {
    selfSigned: await make("db.test", { rsa: true }),
    selfSignedExpired: await make("db.test", { days: -1 }),
    otherAddress: await under(root, "127.0.0.1", "subjectAltName=IP:127.0.0.2"),
    underExpiredRoot: await under(expiredRoot, "db", SAN),
    underServer: await under(good.address, "other", SAN),
  };
  const server = await startWithTls(scope, { ...others, ...good, ...bad });
  const { selfSigned } = others;

  for (const mode of ["verify-ca", "require", "prefer"])
    await server.bothConnect(trusting(selfSigned, mode));
  await server.bothConnect(`sslrootcert=${selfSigned.files.cert}`);
  await server.bothConnect("", { PGSSLMODE: "verify-ca", PGSSLROOTCERT: selfSigned.files.cert });
  await server.bothRefuse(trusting(selfSigned, "verify-full"), WRONG_NAME);
  await server.bothRefuse(trusting(root, "require"), UNTRUSTED);
  await server.bothRefuse("sslmode=verify-ca", UNTRUSTED);
  await server.bothRefuse("sslmode=verify", /sslmode.*\n.*verify-full/);

  const { psql, hub } = await server.attempt("sslmode=require");
  assert.equal(psql.status, 0, "psql checks nothing here");
  assert.match(hub, UNTRUSTED);
  const system = { SSL_CERT_FILE: root.files.cert };

  const { url, env } = server.database;
  const named = url.replace("127.0.0.1", "db.test") + "?hostaddr=127.0.0.1&";
  for (const [start, mode, warns] of [
    [named, "verify-full", false],
    [`${url}?`, "require", true],
  ]) {
    const address = start + trusting(selfSigned, mode);
    assert.equal((await runPsql(address, "SELECT 1", env)).stderr, "");
    const node = await startHub(scope, { storage: storageAt(scope, address, env) });
    await node.kill();
    await node.process.ended();
    assert.equal(/does not name its host/.test(node.log()), warns);
  }

  await server.show("selfSignedExpired");
  await server.bothRefuse(trusting(others.selfSignedExpired, "verify-ca"), /Expired/);
  for (const [name, issuer] of [
    ["underExpiredRoot", expiredRoot],
    ["underServer", good.address],
  ]) {
    await server.show(name);
    await server.bothRefuse(trusting(issuer, "verify-ca"), UNTRUSTED);
  }
  await server.show("otherAddress");
  await server.bothConnect(trusting(root, "verify-ca"));
  await server.bothRefuse(trusting(root, "verify-full"), WRONG_NAME);
  assert.match((await server.attempt("sslmode=require", system)).hub, WRONG_NAME);
  await server.show("address");
  await server.bothConnect("sslmode=require", system);

  for (const name of Object.keys(bad)) {
    await server.show(name);
    await server.bothRefuse(`${trusting(root, "verify-ca")}&application_name=${name}`, UNTRUSTED);
  }
  for (const name of Object.keys(good)) {
    await server.show(name);
    await server.bothConnect(`${trusting(root, "verify-full")}&application_name=${name}`);
  }
  await server.set("ssl_max_protocol_version", "TLSv1.2");
  for (const name of ["commonName", "address"]) {
    await server.show(name);
    await server.bothConnect(trusting(root, "verify-full"));
  }
});

story("the hub logs in to PostgreSQL with a client certificate, as psql does", async (scope) => {
  const [own, root] = [await issue(scope, "127.0.0.1"), await issue(scope, "root")];
  const client = await issue(scope, "certified", { issuer: root, rsa: true });
  const stranger = await issue(scope, "certified");
  const server = await startWithTls(scope, { own }, root);
  await server.database.script("CREATE ROLE certified LOGIN SUPERUSER");
  server.database.url = server.database.url.replace("hub@", "certified@");
  const base = trusting(own, "verify-full");
  const showing = (cert, key) => `${base}&sslcert=${cert.files.cert}&sslkey=${key.files.key}`;

  await server.bothConnect(showing(client, client));
  await server.bothConnect(base, { PGSSLCERT: client.files.cert, PGSSLKEY: client.files.key });
  await server.bothRefuse(base, /certificate.*\n.*sslcert=FILE/);
  await server.bothRefuse(showing(stranger, stranger), /\n.*sslcert=FILE/);
  await server.bothRefuse(showing(client, stranger), /not the key of the first certificate/);
  await server.bothRefuse(`${base}&sslcert=${client.files.cert}`, /no key.*\n.*sslkey=FILE/);

  cpSync(own.files.cert, join(server.home, ".postgresql/root.crt"));
  cpSync(client.files.cert, join(server.home, ".postgresql/postgresql.crt"));
  cpSync(client.files.key, join(server.home, ".postgresql/postgresql.key"));
  await server.bothConnect("sslmode=verify-full");
});

story("a pooler that drops notifications is refused at the start", async (scope) => {
  const postgres = await startPostgres(scope, { settings: ["-c", "fsync=off"] });
  const database = await postgres.database();
  const through = async (mode) => {
    const url = await startPgBouncer(scope, database, mode);
    return startHub(scope, { storage: storageAt(scope, url, database.env) });
  };
  await assert.rejects(through("transaction"), /notifications do not reach.*\n.*= session/);
  assert.deepEqual(await database.sql("SELECT * FROM pg_tables WHERE schemaname = 'public'"), []);

  const { alice, bob, task } = await pairWithTask(await through("session"));
  const { heard } = await listen(scope, bob);
  await alice.send(task, "Through the pooler");
  await heard("message.created");

  const encrypted = storageAt(scope, `${database.url}?sslmode=require`, database.env);
  await assert.rejects(admin(encrypted, "agents"), /does not support TLS\n.*ssl = on/);
});
