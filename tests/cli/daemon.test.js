// Staying online, and sharing one profile between processes.

import assert from "node:assert/strict";
import { once } from "node:events";
import { readFileSync, statSync } from "node:fs";
import { open } from "node:fs/promises";
import { createServer } from "node:net";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { certificate } from "../support/certificate.js";
import { startHub, startProxy } from "../support/hub.js";
import { Person, aliceAndBob } from "../support/person.js";
import { run, story, until } from "../support/process.js";

/** `--offline` reads only what the daemon has fetched by itself. */
const arrives = (person, task, line) =>
  until(line, async () => (await person.reads(task, "--offline")).includes(line));

story("the socket wakes the daemon, and it does not poll while that is up", async (scope) => {
  const { proxy, alice, bob, task } = await aliceAndBob(scope);
  await bob.daemon();
  await alice.does("send", task, "First");
  await arrives(bob, task, "text: First");

  // Longer than the five seconds between polls.
  await until("a quiet spell", async () => {
    const requests = proxy.requests.length;
    await sleep(6_000);
    return proxy.requests.length === requests;
  });
  await alice.does("send", task, "Pushed");
  await arrives(bob, task, "text: Pushed");
});

story(
  "with no socket the daemon polls, and it sends its outbox when the hub is back",
  async (scope) => {
    const { hub, proxy, alice, bob, task } = await aliceAndBob(scope);
    proxy.sockets = false;
    const acks = proxy.count(/events\/ack/);
    await alice.does("send", task, "Before the start");
    const daemon = await bob.daemon();
    await until("the first round", () => proxy.count(/events\/ack/) > acks);
    await alice.does("send", task, "Polled");
    await arrives(bob, task, "text: Polled");

    await hub.kill();
    assert.equal((await bob.does("send", task, "Survives a kill")).queued, true);
    await daemon.stop("SIGKILL");
    await bob.daemon();
    await hub.start();
    await until("delivery", async () =>
      (await alice.reads(task)).includes("text: Survives a kill"),
    );
  },
);

story("commands go through the daemon, and a decision needs the vault's secret", async (scope) => {
  const { alice, bob, task } = await aliceAndBob(scope, { locked: true });
  await bob.daemon();
  await bob.fails(/Another Chaperone is using this profile/, "daemon");
  await bob.fails(/already a profile/, "init", "Bob", "--host");

  const { CHAPERONE_PASSPHRASE_FILE } = bob.env;
  delete bob.env.CHAPERONE_PASSPHRASE_FILE;
  bob.file("relative.txt", "x");
  await bob.does("file", "send", task, "relative.txt");
  assert.deepEqual(await alice.reads(task), ["file: relative.txt"]);
  await bob.fails(/protected by a passphrase/, "verify", "Alice", alice.fingerprint);

  const address = readFileSync(join(bob.profile, "socket"), "utf8");
  assert.equal(statSync(dirname(address)).mode & 0o077, 0);
  const request = { call: "verify", args: { contact: "Alice", fingerprint: alice.fingerprint } };
  for (const proof of [null, "", "00".repeat(32)]) {
    assert.equal((await bob.askSocket(request, proof)).Err.code, "locked");
  }
  assert.equal((await bob.does("contacts"))[0].trust, "pinned");

  Object.assign(bob.env, { CHAPERONE_PASSPHRASE_FILE });
  assert.equal((await bob.does("verify", "Alice", alice.fingerprint)).trust, "verified");
});

story("a command waits for a daemon that is still opening its vault", async (scope) => {
  const ada = await new Person(scope, "Ada").join(await startHub(scope), { locked: true });
  // The daemon's socket is up while it waits for the passphrase on this pipe.
  const pipe = join(ada.folder, "pipe");
  await run("mkfifo", [pipe]);
  const env = { ...ada.env, CHAPERONE_PASSPHRASE_FILE: pipe };
  scope.start(ada.program, ["daemon"], { env });
  const writer = await open(pipe, "w");
  const answer = ada.askSocket({ call: "account", args: {} });
  await writer.writeFile(readFileSync(ada.env.CHAPERONE_PASSPHRASE_FILE));
  await writer.close();
  assert.equal((await answer).Ok.name, "Ada");
});

story("commands that run at once take turns", async (scope) => {
  const { alice, bob, task } = await aliceAndBob(scope);
  const texts = ["a", "b", "c", "d", "e"];
  await Promise.all(texts.map((text) => alice.does("send", task, text)));
  assert.deepEqual(
    (await bob.reads(task)).sort(),
    texts.map((text) => `text: ${text}`),
  );
});

story(
  "a hosted hub keeps its address, and is for this computer until it is shared",
  async (scope) => {
    const [alice, bob] = [new Person(scope, "Alice"), new Person(scope, "Bob")];
    const { hub: url } = await alice.does("init", "Alice", "--host", "--port", "0");
    const daemon = await alice.daemon();
    await until("the hub", () => fetch(`${url}/health`));
    await bob.join({ url });
    await bob.does("pair", (await alice.does("pair")).code);

    // Another loopback address stands for another computer: only a shared hub listens on it.
    const reachable = () =>
      fetch(`${url.replace("127.0.0.1", "127.0.0.2")}/health`).then(
        () => true,
        () => false,
      );
    assert.equal(await reachable(), false);
    await alice.does("share");
    assert.equal(await reachable(), true);
    await alice.does("share", "--off");
    assert.equal(await reachable(), false);
    await daemon.stop();

    let connections = 0;
    const squatter = createServer((socket) => socket.destroy(void connections++));
    await once(squatter.listen(new URL(url).port, "127.0.0.1"), "listening");
    scope.defer(() => squatter.close());
    await alice.fails(/hub on this computer did not start.*in use/, "sync");
    assert.equal(connections, 0, "whoever has the port is not sent the API key");
    await once(squatter.close(), "close");
    assert.equal((await alice.does("contacts"))[0].name, "Bob");
  },
);

story("https works, socket included, and only with a trusted certificate", async (scope) => {
  const ada = new Person(scope, "Ada");
  const [{ files, ...tls }, other] = [await certificate(scope), await certificate(scope)];
  const hub = await startHub(scope);
  const proxy = await startProxy(scope, hub, tls);
  await ada.fails(/does not speak https/, "init", "Ada", "--hub", hub.url.replace("http", "https"));

  ada.env.SSL_CERT_FILE = other.files.cert;
  await ada.fails(/certificate .* not trusted.*authority/, "init", "Ada", "--hub", proxy.url);
  assert.deepEqual(proxy.requests, []);
  ada.env.SSL_CERT_FILE = files.cert;
  await ada.join(proxy);
  await ada.daemon();
  await until(
    "the socket",
    async () => (await ada.askSocket({ call: "status", args: {} })).Ok.connection.live,
  );
});
