// An AI tool: the official MCP SDK as a client of the real `chaperone serve`.

import assert from "node:assert/strict";
import { Client } from "@modelcontextprotocol/client";
import { StdioClientTransport } from "@modelcontextprotocol/client/stdio";
import { startHub, startProxy } from "./hub.js";
import { Person } from "./person.js";
import { binary, until } from "./process.js";

const FENCE =
  /<(untrusted-\w{12}) from='([^']*)'(?: agent='[\w-]+')? trust='(\w+)'>\n([^]*?)\n<\/\1>/;

/** What is inside the first fence of `text`, and whose it is. */
export function fenced(text) {
  const [, , from, trust, content] = FENCE.exec(text) ?? assert.fail(`no fence in: ${text}`);
  return { from, trust, content };
}

export class Model {
  /** All that it has been told, by any way. */
  heard = "";
  notifications = [];
  used = new Set();

  /** `entry` is as in an AI tool's config. */
  static async start(scope, entry, name = "Test tool", options = {}) {
    const model = new Model();
    const server = { command: binary("chaperone"), args: ["serve"], stderr: "pipe", ...entry };
    const transport = new StdioClientTransport(server);
    transport.stderr.on("data", (chunk) => (model.log = (model.log ?? "") + chunk));
    model.client = new Client({ name, version: "1" }, options);
    model.client.onerror = (error) => assert.fail(`not JSON-RPC: ${error}`);
    model.client.fallbackNotificationHandler = async ({ method, params }) => {
      assert.equal(method, "notifications/claude/channel");
      model.notifications.push(params);
      model.heard += JSON.stringify(params);
    };
    scope.defer(() => model.client.close());
    await model.client.connect(transport);
    return model;
  }

  /** With nothing in its environment that could open the vault. */
  static of(person, name, cwd = person.folder) {
    const env = { HOME: person.folder, CHAPERONE_HOME: person.profile };
    return Model.start(person.scope, { env, cwd }, name);
  }

  async call(tool, args = {}) {
    this.used.add(`pairai_${tool}`);
    const result = await this.client.callTool({ name: `pairai_${tool}`, arguments: args });
    const [text, ...remarks] = result.content.map((block) => block.text);
    this.heard += [text, ...remarks].join("\n");
    return { text, remarks: remarks.join("\n"), isError: result.isError };
  }

  async says(tool, args) {
    const { text, isError } = await this.call(tool, args);
    assert.ok(!isError, `${tool}: ${text}`);
    return text;
  }

  async gets(tool, args) {
    return JSON.parse(await this.says(tool, args));
  }

  async fails(cause, tool, args) {
    const { text, isError } = await this.call(tool, args);
    assert.ok(isError, `${tool}: ${text}`);
    assert.match(text, cause);
  }

  /** Uses a tool that must be held, and returns the id of its request. */
  async asks(tool, args, why = /./) {
    const { id, status, reason } = await this.gets(tool, args);
    assert.equal(status, "pending", tool);
    assert.match(reason, why);
    return id;
  }

  notified(matches) {
    return until("a notification", () => this.notifications.find(matches));
  }

  /** The texts of a task's newest page, once there are `count` of them. */
  reads(task_id, count) {
    return until(`${count} messages`, async () => {
      const { messages } = await this.gets("get_task", { task_id });
      const text = (it) => (it.outgoing ? it.content : fenced(it.content).content);
      return messages.length === count && messages.map(text);
    });
  }
}

/** Ada with a daemon and an AI tool, and a task from Eve, whom she has verified unless told not to. */
export async function supervised(scope, { verified = true, hub, locked } = {}) {
  hub ??= await startHub(scope);
  const ada = await new Person(scope, "Ada").join(hub, { locked });
  const eve = await ada.meet(hub, "Eve");
  if (verified) await ada.does("verify", "Eve", eve.fingerprint);
  const task = await eve.createTask("Plan the trip", "Somewhere warm");
  await ada.does("sync");
  const daemon = await ada.daemon();
  return { hub, ada, eve, task, daemon, model: await Model.of(ada) };
}

/** Ada with a daemon, and a task each from Eve and Bob, with both of whom she lets models run. */
export async function withTwoContacts(scope, { home } = {}) {
  const hub = await startProxy(scope, await startHub(scope));
  const ada = new Person(scope, "Ada");
  ada.env.HOME = home ?? ada.env.HOME;
  await ada.join(hub, { locked: home !== undefined });
  const [eve, bob] = [await ada.meet(hub, "Eve"), await ada.meet(hub, "Bob")];
  for (const [name, peer] of Object.entries({ Eve: eve, Bob: bob })) {
    await ada.does("verify", name, peer.fingerprint);
    await ada.does("ai", "policy", name, "run");
  }
  const [fromEve, fromBob] = [await eve.createTask("Her plan"), await bob.createTask("His plan")];
  await ada.does("sync");
  return { hub, ada, eve, bob, fromEve, fromBob, daemon: await ada.daemon() };
}
