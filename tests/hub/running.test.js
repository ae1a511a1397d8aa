// What whoever runs a hub does: start it, watch it, stop it and back it up.

import assert from "node:assert/strict";
import { once } from "node:events";
import { existsSync, rmSync, writeFileSync } from "node:fs";
import { get } from "node:https";
import { join } from "node:path";
import { certificate } from "../support/certificate.js";
import { admin, startHub } from "../support/hub.js";
import { Peer, pairWithTask } from "../support/peer.js";
import { Person } from "../support/person.js";
import { story, until } from "../support/process.js";
import { head, listen, raw } from "../support/sockets.js";
import { inFolder, sharedServers } from "../support/storage.js";

const { onBoth, shared } = sharedServers();

onBoth("a hub that cannot start says why, and leaves newer data alone", async (scope) => {
  const hub = await startHub(scope);
  await assert.rejects(
    hub.admin("--listen", new URL(hub.url).host),
    /cannot listen on .*\n.*--listen/,
  );
  await assert.rejects(admin(await scope.storage(), "agents"), /no hub's database/);
  await hub.kill();
  await hub.sql(hub.data ? "PRAGMA user_version = 99" : "UPDATE format SET version = 99");
  await assert.rejects(hub.start(), /format 99, from a newer/);
  const [format] = await hub.sql(hub.data ? "PRAGMA user_version" : "SELECT version FROM format");
  assert.deepEqual(Object.values(format), [99]);
});

story("a wrong setting is refused with its cause and a next step", async (scope) => {
  const { args, env } = await shared();
  const [data, { files }, other] = [
    ["--data", scope.folder()],
    await certificate(scope),
    await certificate(scope),
  ];
  const tls = (cert, key) => [...data, "--tls-cert", cert, "--tls-key", key];
  for (const [cause, flags, variables = env] of [
    [/no place for its data\nGive --data/, args.slice(0, 2)],
    [/password authentication failed.*\n.*PGPASSWORD/, args, { ...env, PGPASSWORD: "wrong" }],
    [/not a PostgreSQL URL/, [...data, "--database", "mysql://127.0.0.1"]],
    [/NoSuchBucket.*\nCheck that the bucket/, args.with(3, "s3://absent")],
    [/does not start with s3/, args.with(3, "/var/files")],
    [/not the key of the first certificate/, tls(files.cert, other.files.key)],
    [/holds no private key/, tls(files.key, files.cert)],
    [/such as 500MB/, [...data, "--storage-per-agent", "10"]],
    [/neither an address nor a network/, [...data, "--trusted-proxy", "proxy"]],
  ])
    await assert.rejects(startHub(scope, { storage: { args: flags, env: variables } }), cause);
});

story("it speaks TLS, and takes a renewed certificate without stopping", async (scope) => {
  const [first, second] = [await certificate(scope), await certificate(scope)];
  const hub = await startHub(scope, {
    flags: ["--tls-cert", first.files.cert, "--tls-key", first.files.key],
  });
  const health = async ({ cert }) =>
    (await once(get(`${hub.url}/health`, { ca: cert, agent: false }), "response"))[0].statusCode;
  await raw(scope, hub, "\u0016");
  const ada = new Person(scope, "Ada");
  ada.env.SSL_CERT_FILE = ada.file("authority.pem", first.cert);
  await ada.join(hub);
  await ada.daemon();
  await until("a WebSocket", async () => (await ada.does("status")).connection.live);

  writeFileSync(first.files.cert, "half written");
  process.kill(hub.process.pid, "SIGHUP");
  await until("the log", () => /earlier certificate stays/.test(hub.log()));
  assert.equal(await health(first), 200);
  writeFileSync(
    first.files.cert,
    Buffer.from(`\ufeff${second.cert.replaceAll("\n", "\r\n")}`, "utf16le"),
  );
  writeFileSync(first.files.key, second.key);
  process.kill(hub.process.pid, "SIGHUP");
  await until("the new certificate", () => health(second));
});

onBoth("stopping finishes the requests under way, and metrics name nobody", async (scope) => {
  const { hub, alice, bob, task } = await pairWithTask(
    await startHub(scope, { flags: ["--metrics", "127.0.0.1:0"] }),
  );
  const metrics = (await hub.process.line()).replace("metrics on ", "");
  const { closed } = await listen(scope, bob);
  await alice.ok(`GET /api/v1/tasks/${task}`);
  await alice.refused(404, /no such route/, "GET /metrics");
  const text = await (await fetch(metrics)).text();
  assert.ok(
    text.includes('chaperone_hub_requests_total{route="GET /tasks/{taskId}",status="200"} 1\n'),
  );
  assert.match(text, /^chaperone_hub_sockets 1$/m);
  assert.ok(![task, alice.id, "127.0.0.1"].some((it) => text.includes(it)));

  const body = JSON.stringify(alice.message(task, "Under way"));
  const headers = { "content-length": body.length, expect: "100-continue" };
  const sender = await raw(scope, hub, head(alice, `POST /tasks/${task}/messages`, headers));
  await until("the hub to read it", sender.reply);
  const status = hub.process.stop("SIGTERM");
  assert.equal(await closed, 1001);
  sender.socket.write(body);
  assert.match(await sender.ended, /201 Created/);
  assert.equal(await status, 0);
  await hub.start();
  assert.deepEqual(await bob.heard(task), ["Under way"]);
});

onBoth(
  "a backup of a busy hub restores into either kind, and old cursors miss nothing",
  async (scope) => {
    const { hub, alice, bob, task } = await pairWithTask(await startHub(scope));
    await alice.upload(task, "name", "bytes");
    await alice.ok("PUT /agents/me/card", { content: "a", signature: "b" });
    await alice.ok("PATCH /agents/me", {
      discoverable: true,
      metadata: { a: 1 },
      webhookSecret: "s".repeat(16),
    });
    const everything = async (peer) => ({
      ...(await peer.ok("GET /agents/me/export")),
      exportedAt: 0,
    });
    const before = await everything(alice);

    const [busy, folder] = [await pairWithTask(hub), join(scope.folder(), "backup")];
    let running = true;
    const work = (async () => {
      for (let last; running;) {
        const { fileId } = await busy.alice.upload(busy.task, "name", "bytes");
        if (last) await busy.alice.ok(`DELETE /files/${last}`);
        last = fileId;
      }
    })();
    await hub.admin("backup", folder);
    running = false;
    await work;
    await assert.rejects(hub.admin("backup", folder), /not empty/);
    await assert.rejects(hub.admin("restore", folder), /already has agents/);
    await alice.send(task, "After the backup");
    const { cursor } = await bob.ok("GET /events");

    for (const storage of [inFolder(scope.folder()), await shared(), inFolder(folder)]) {
      if (storage.data !== folder) await admin(storage, "restore", folder);
      const restored = await startHub(scope, { storage });
      assert.deepEqual(await everything(alice.via(restored)), before);
      assert.deepEqual(await bob.via(restored).heard(task), ["name"]);
      await busy.bob.via(restored).received(busy.task);
      const { id } = await alice.via(restored).send(task, "After the restore");
      const { events } = await bob.via(restored).ok(`GET /events?after=${cursor}`);
      assert.deepEqual(
        events.map((it) => it.data.messageId),
        [id],
      );
    }
  },
);

story("a backup that did not finish is never taken for a whole one", async (scope) => {
  const { hub, alice, task } = await pairWithTask(await startHub(scope));
  await alice.upload(task, "name", "bytes");
  rmSync(join(hub.data, "files", (await hub.blobs())[0]));
  const [folder, empty] = [scope.folder(), inFolder(scope.folder())];
  await assert.rejects(hub.admin("backup", folder), /stored file \w+ is missing/);
  await assert.rejects(admin(empty, "restore", folder), /did not finish/);
  await assert.rejects(startHub(scope, { data: folder }), /did not finish/);
  assert.ok(!existsSync(join(empty.data, "hub.db")));
});

onBoth("whoever runs a hub can list its agents and remove one", async (scope) => {
  const { hub, alice, bob, task } = await pairWithTask(await startHub(scope));
  await alice.upload(task, "name", "bytes");
  await Peer.register(hub, "\u001b[2J\nEve", { keys: null });
  const lines = (await hub.admin("agents")).split("\n").map((line) => line.split("\t"));
  assert.deepEqual(
    lines.map((it) => it[3]),
    ['"Alice"', '"Bob"', String.raw`"\u{1b}[2J\nEve"`],
  );
  assert.match(await hub.admin("remove", lines[0][0]), /Files: 1/);
  await assert.rejects(hub.admin("remove", alice.id), /no agent has that id/);
  assert.deepEqual([(await alice.ask("GET /tasks")).status, await bob.ok("GET /tasks")], [401, []]);
  assert.deepEqual(await hub.blobs(), []);
});
