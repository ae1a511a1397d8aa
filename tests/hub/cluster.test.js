// Several nodes on one PostgreSQL and one bucket.

import assert from "node:assert/strict";
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { certificate } from "../support/certificate.js";
import { startHub } from "../support/hub.js";
import { Peer, pairWithTask, solve } from "../support/peer.js";
import { Person } from "../support/person.js";
import { story, until } from "../support/process.js";
import { startPostgres, startS3 } from "../support/servers.js";
import { listen } from "../support/sockets.js";
import { onServers, sharedServers } from "../support/storage.js";

const { shared } = sharedServers();

/** They start together, and so race to make the tables. */
async function twoNodes(scope, options) {
  const storage = await shared();
  return Promise.all([0, 1].map(() => startHub(scope, { storage, ...options })));
}

/** Gives connections to the nodes in turn, and passes over one that is down. */
async function startBalancer(scope, nodes) {
  const sockets = new Set();
  let turn = 0;
  const server = createServer((client) => {
    const attach = (tries) => {
      const node = connect(new URL(nodes[turn++ % nodes.length].url).port, "127.0.0.1");
      sockets.add(client).add(node);
      node.on("error", () => (tries > 0 ? attach(tries - 1) : client.destroy()));
      node.on("connect", () => {
        tries = 0;
        client
          .on("close", () => node.destroy())
          .pipe(node)
          .pipe(client);
      });
    };
    client.on("error", () => {});
    attach(nodes.length);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  scope.defer(() => [server.close(), sockets.forEach((socket) => socket.destroy())]);
  return { url: `http://127.0.0.1:${server.address().port}` };
}

/** Follows an agent's events by cursor, as any client does. */
function follower(peer) {
  const seen = [];
  let cursor = 0;
  const poll = async () => {
    const page = await peer.ok(`GET /events?after=${cursor}`);
    seen.push(...page.events.flatMap((event) => event.data.messageId ?? []));
    cursor = page.cursor;
    return page.hasMore ? poll() : seen;
  };
  return poll;
}

story("what one node is told, the other knows and pushes", async (scope) => {
  const [one, two] = await twoNodes(scope, { limits: true, flags: ["--work", "8"] });
  const register = async (name) =>
    Peer.register(one, name, { proof: solve(await new Peer(two).ok("GET /agents/challenge")) });
  const [ada, bob] = [await register("Ada"), (await register("Bob")).via(two)];
  const { heard, closed } = await listen(scope, ada);
  await bob.pair((await ada.ok("POST /pair/generate")).code);
  [ada.contact] = await ada.ok("GET /connections");
  const task = await bob.createTask("Across");
  const { fileId } = await bob.upload(task, "name", "bytes");
  assert.equal((await heard("message.created")).messageId, fileId);
  assert.equal(`${(await ada.received(task))[0].data}`, "bytes");

  const both = (peer, route, body, times = 1) =>
    Promise.all(
      Array(times)
        .fill([one, two])
        .flat()
        .map(async (node) => (await peer.via(node).ask(route, body)).status),
    );
  assert.deepEqual(
    (await both(bob, `PATCH /tasks/${task}`, { status: "cancelled" })).sort(),
    [200, 409],
  );
  const guesses = await both(bob, "POST /pair/connect", { code: "A-B-1" }, 8);
  assert.equal(guesses.filter((status) => status === 404).length, 10);
  await ada.via(two).ok("POST /agents/me/rotate-key");
  assert.equal(await closed, 1000);
});

story("an event is not skipped when an earlier one is slow to commit", async (scope) => {
  const [one, two] = await twoNodes(scope);
  const { alice, bob, task } = await pairWithTask(one);
  const cat = await Peer.register(two, "Cat");
  await cat.pair((await bob.ok("POST /pair/generate")).code);
  const other = await cat.createTask("Other");
  await one.script(`
    CREATE FUNCTION slow() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN PERFORM pg_sleep(3); RETURN NULL; END';
    CREATE TRIGGER slow AFTER INSERT ON events FOR EACH ROW WHEN (NEW.from_id = '${alice.id}')
      EXECUTE FUNCTION slow()`);

  const poll = follower(bob.via(two));
  const slow = alice.send(task, "Takes its id first");
  const asleep = "SELECT pid FROM pg_stat_activity WHERE wait_event = 'PgSleep'";
  await until("the slow commit", async () => (await one.sql(asleep)).length > 0);
  const quick = await cat.send(other, "Could commit first");
  await poll();
  const ids = [(await slow).id, quick.id];
  assert.deepEqual(await poll(), ids);
});

story("killing either node loses no acknowledged message, and shows none twice", async (scope) => {
  const nodes = await twoNodes(scope);
  const hub = await startBalancer(scope, nodes);
  const [ada, bob] = await Promise.all(["Ada", "Bob"].map((it) => new Person(scope, it).join(hub)));
  await bob.does("pair", (await ada.does("pair")).code);
  const writers = [{ task: (await bob.does("task", "new", "Ada", "Bob's")).taskId, sent: [] }];
  for (const name of ["Cat", "Dan", "Eve", "Fay"]) {
    const peer = await ada.meet(hub, name);
    writers.push({ peer, task: await peer.createTask(name), sent: [] });
  }
  const pair = await pairWithTask(hub);
  const direct = [0, 1, 2].map(() => ({ peer: pair.alice, task: pair.task, sent: [] }));
  await Promise.all([ada.daemon(), bob.daemon()]);

  let [running, failures] = [true, 0];
  const persist = async (attempt) => {
    for (;;) {
      try {
        return await attempt();
      } catch (error) {
        if (error instanceof assert.AssertionError) throw error;
        failures++;
      }
    }
  };
  const write = async ({ peer, task, sent }, number) => {
    while (running) {
      const text = `m${number}-${sent.length}`;
      const message = peer && { id: text, ...peer.message(task, text) };
      if (peer) await persist(() => peer.ok(`POST /tasks/${task}/messages`, message));
      else await bob.does("send", task, text);
      sent.push(text);
    }
  };
  const poll = follower(pair.bob);
  const read = async () => {
    while (running) await Promise.all([persist(poll), sleep(5)]);
  };
  const work = Promise.all([...[...writers, ...direct].map(write), read()]);
  for (const node of [...nodes, ...nodes, ...nodes]) {
    const counts = writers.map(({ sent }) => sent.length);
    await Promise.race([
      work,
      until("all to write", () => writers.every(({ sent }, it) => sent.length > counts[it] + 1)),
    ]);
    await node.restart();
  }
  running = false;
  await work;

  assert.ok(failures > 0, "no kill met a request");
  assert.deepEqual((await persist(poll)).sort(), direct.flatMap(({ sent }) => sent).sort());
  await until("Bob's outbox", () => bob.does("sync"));
  await until("Ada's inbox", () => ada.does("sync"));
  for (const { task, sent } of writers)
    assert.deepEqual(
      await ada.reads(task),
      sent.map((text) => `text: ${text}`),
    );
});

story("a node outlives a crash of PostgreSQL, which it reaches by TLS", async (scope) => {
  const [{ cert, key, files }, other] = [await certificate(scope), await certificate(scope)];
  const settings = ["-c", "ssl=on", "-c", "synchronous_commit=off", "-c", "wal_writer_delay=10s"];
  const postgres = await startPostgres(scope, {
    files: { "server.crt": cert, "server.key": key },
    settings,
  });
  const s3 = await startS3(scope);
  const storage = await onServers(postgres, s3);
  const trusting = (file) => ({
    ...storage,
    args: storage.args.with(1, `${storage.args[1]}?sslmode=require&sslrootcert=${file}`),
  });
  await assert.rejects(
    startHub(scope, { storage: trusting(other.files.cert) }),
    /certificate.*\n.*sslrootcert/,
  );
  const { hub, alice, bob, task } = await pairWithTask(
    await startHub(scope, { storage: trusting(files.cert) }),
  );
  const { closed } = await listen(scope, bob);
  await alice.send(task, "Acknowledged");

  await postgres.kill();
  assert.equal(await closed, 1000);
  await until("not ready", async () => (await alice.ask("GET /ready")).status === 503);
  const { headers } = await alice.refused(503, /Try again/, `GET /tasks/${task}`);
  assert.deepEqual(
    [headers.get("retry-after"), await alice.ok("GET /health")],
    ["1", { ok: true }],
  );

  await postgres.start();
  await until("ready", () => alice.ok("GET /ready"));
  const { heard } = await listen(scope, bob);
  await alice.send(task, "Afterwards");
  await heard("message.created");
  assert.deepEqual(await bob.heard(task), ["Acknowledged", "Afterwards"]);

  await s3.kill();
  await assert.rejects(alice.upload(task, "name", "bytes"), /503/);
  await until("not ready", async () => (await alice.ask("GET /ready")).status === 503);
  assert.equal((await bob.heard(task)).length, 2);
  for (const secret of [storage.env.PGPASSWORD, storage.env.AWS_SECRET_ACCESS_KEY, alice.apiKey])
    assert.ok(!hub.log().includes(secret));
});
