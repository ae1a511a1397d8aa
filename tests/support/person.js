// A person at the real command line, with a profile of their own.

import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { json } from "node:stream/consumers";
import { startHub, startProxy } from "./hub.js";
import { Peer, solve } from "./peer.js";
import { binary, run } from "./process.js";

export class Person {
  /** A command that runs each of theirs. */
  wrap = [];

  /** The path of their command line. */
  program = binary("chaperone");

  /** With no `env` there is no keychain to reach, and the vault has a passphrase. */
  constructor(scope, name, env) {
    Object.assign(this, { scope, name, folder: scope.folder(), log: "" });
    this.profile = env?.CHAPERONE_HOME ?? join(this.folder, "profile");
    this.env = {
      HOME: this.folder,
      TMPDIR: this.folder,
      DBUS_SESSION_BUS_ADDRESS: `unix:path=${this.folder}/no-bus`,
      CHAPERONE_HOME: this.profile,
      ...(env ?? { CHAPERONE_PASSPHRASE_FILE: this.file("passphrase", `café for ${name}\n`) }),
    };
  }

  file(name, content) {
    writeFileSync(join(this.folder, name), content);
    return join(this.folder, name);
  }

  async run(args, input) {
    const [command, ...rest] = [...this.wrap, this.program, ...args];
    const result = await run(command, rest, { env: this.env, cwd: this.folder, input });
    this.log += result.stderr;
    return result;
  }

  /** Runs a command that must work, and returns its JSON. */
  async does(...args) {
    const { status, stdout, stderr } = await this.run(["--json", ...args]);
    assert.equal(status, 0, `${this.name}: ${args[0]}: ${stderr}`);
    return JSON.parse(stdout);
  }

  /** Runs a command that must fail with `cause`, a next step, and nothing on standard output. */
  async fails(cause, ...args) {
    const { status, stdout, stderr } = await this.run(["--json", ...args]);
    assert.deepEqual([status, stdout], [1, ""], stderr);
    const [, error, next] = /^error: (.+)\n(.+)\n$/m.exec(stderr);
    assert.match(`${error} ${next}`, cause);
  }

  /** Opening a passphrase takes most of a command's time, so the vault has one only if `locked`. */
  async join(hub, { locked = false } = {}) {
    const level = this.env.CHAPERONE_PASSPHRASE_FILE && !locked ? ["--level", "file"] : [];
    return Object.assign(this, await this.does("init", this.name, "--hub", hub.url, ...level), {
      name: this.name,
    });
  }

  /** A new agent on `hub` that knows only PairAI's protocol, paired with this person. */
  async meet(hub, name) {
    const proof = solve(await new Peer(hub).ok("GET /agents/challenge"));
    const peer = await Peer.register(hub, name, { proof });
    await peer.pair((await this.does("pair")).code);
    return peer;
  }

  async contact(name) {
    return (await this.does("contacts")).find((contact) => contact.name === name);
  }

  async daemon() {
    const [command, ...rest] = [...this.wrap, this.program, "daemon"];
    const daemon = this.scope.start(command, rest, { env: this.env });
    await daemon.line();
    return daemon;
  }

  /** Writes to the local socket, as any program of this user can. */
  askSocket(request, proof = null) {
    const socket = connect(readFileSync(join(this.profile, "socket"), "utf8"));
    socket.write(`${JSON.stringify({ request, proof })}\n`);
    return json(socket);
  }

  /** Each message of a task as `kind: body`. */
  async reads(task, ...flags) {
    const { messages } = await this.does(...flags, "task", "show", task);
    return messages.map(({ kind, body }) => `${kind}: ${body}`);
  }
}

/**
 * Alice and Bob, paired, with a task. Only Bob's traffic goes through the proxy, which can make
 * the hub a `stock` one to him.
 */
export async function aliceAndBob(scope, { stock = false, locked } = {}) {
  const hub = await startHub(scope);
  const proxy = Object.assign(await startProxy(scope, hub), { stock });
  const [alice, bob] = await Promise.all([
    new Person(scope, "Alice").join(hub, { locked }),
    new Person(scope, "Bob").join(proxy, { locked }),
  ]);
  await bob.does("pair", (await alice.does("pair")).code);
  const { taskId: task } = await alice.does("task", "new", "Bob", "First task");
  await bob.does("sync");
  return { hub, proxy, alice, bob, task };
}

/** People whose traffic all goes through one proxy. */
export async function gathering(scope, names, { stock = false } = {}) {
  const hub = await startHub(scope);
  const proxy = Object.assign(await startProxy(scope, hub), { stock });
  const arrive = (name) => new Person(scope, name).join(proxy);
  const [first, ...others] = await Promise.all(names.map(arrive));
  for (const other of others) await other.does("pair", (await first.does("pair")).code);
  return { hub, proxy, people: [first, ...others] };
}

/** Each has a turn to ask for what they lack, to send it again, and to read it. */
export async function settle(...people) {
  for (const person of [...people, ...people, ...people]) await person.does("sync");
}
