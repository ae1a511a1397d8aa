// Invitations and several hubs, at the real command line.

import assert from "node:assert/strict";
import { startHub, startProxy } from "../support/hub.js";
import { Person } from "../support/person.js";
import { story, until } from "../support/process.js";

const LEVEL = ["--level", "file"];
const trustIn = async (person, name) => (await person.contact(name))?.trust;

story(
  "a mail with a link takes a newcomer onto a hub for the invited, and both are verified",
  async (scope) => {
    const hub = await startHub(scope, { limits: true, flags: ["--registration", "invite"] });
    const [alice, bob, eve] = ["Alice", "Bob", "Eve"].map((name) => new Person(scope, name));
    await alice.does("init", "Alice", "--hub", await hub.admin("invite", hub.url), ...LEVEL);
    await alice.daemon();
    const { link, expiresAt } = await alice.does(
      "invite",
      "--for",
      "Bob at Acme",
      "--expires",
      "2d",
    );
    assert.equal(Math.round((Date.parse(expiresAt) - Date.now()) / 3600_000), 48);
    assert.match(
      (await alice.askSocket({ call: "invitations", args: {} })).Err.cause,
      /vault's secret/,
    );

    await bob.fails(/Add --name/, "join", link);
    const mail = `Dear Bob,\n\n> ${link.match(/.{1,70}/g).join("\r\n> ")}\n\nRegards, Alice\n`;
    const joined = await bob.run(["--json", "join", "-", "--name", "Bob", ...LEVEL], mail);
    assert.equal(JSON.parse(joined.stdout).name, "Alice", joined.stderr);
    await until("Bob's side", async () => (await trustIn(bob, "Alice")) === "verified");
    assert.equal(await trustIn(alice, "Bob"), "verified");
    assert.match((await alice.does("history", "Bob at Acme"))[0].text, /your invitation/);
    assert.deepEqual(
      (await bob.does("hubs")).map((it) => [it.url, it.default, it.problem]),
      [[hub.url, true, null]],
    );

    // Bob has no daemon, so his profile is locked when the command starts.
    const elsewhere = await startHub(scope);
    await alice.does("hubs", "add", elsewhere.url);
    const moving = await alice.does("invite", "--hub", elsewhere.url);
    await alice.does("invitations", "cancel", moving.id);
    assert.match((await bob.run(["join", "-"], moving.link)).stderr, /moves your contact Alice/);

    await eve.fails(/used already.*someone else/, "join", link, "--name", "Eve", ...LEVEL);
    await eve.fails(/not set up|no profile|init/i, "status");
    await until("the warning", async () =>
      /used by Bob at Acme.*\n.*TRIED AGAIN/.test((await alice.run(["invitations"])).stdout),
    );
    const second = await alice.does("invite");
    await alice.does("invitations", "cancel", second.id);
    await eve.fails(/cancelled/, "init", "Eve", "--hub", second.link, ...LEVEL);
    await alice.fails(/cannot last that long/, "invite", "--expires", "91d");
    assert.ok(![hub.log(), alice.log, bob.log].some((log) => log.includes(link.slice(-40))));
  },
);

story(
  "joining waits for a hub that is down, and hubs are added, moved and removed",
  async (scope) => {
    const [alice, bob] = ["Alice", "Bob"].map((name) => new Person(scope, name));
    const hers = await startHub(scope);
    await alice.does("init", "Alice", "--hub", hers.url, ...LEVEL);
    const { link, reach } = await alice.does("invite");
    assert.equal(reach, "thisComputer");
    await hers.kill();
    const hub = await startHub(scope);
    await bob.does("init", "Bob", "--hub", hub.url, ...LEVEL);
    assert.match((await bob.run(["pair", link])).stdout, /^Waiting for Alice to come online/);
    const { checks } = JSON.parse((await bob.run(["--json", "doctor"])).stdout);
    assert.match(checks.find((it) => it.subject === "Joining").text, /does not answer/);
    await bob.daemon();
    await hers.start();
    await alice.daemon();
    await until("the join", async () => (await trustIn(bob, "Alice")) === "verified");
    const { taskId } = await bob.does("task", "new", "Alice", "Across hubs");

    await until("the task", () => alice.does("task", "show", taskId));
    await hers.kill();
    const [moved, third] = [await startProxy(scope, hub), await startHub(scope)];
    await bob.does("hubs", "move", hub.url, `${moved.url}/`);
    await bob.does("hubs", "add", third.url);
    await bob.fails(/already/, "hubs", "add", `<${third.url}>`);
    await bob.does("hubs", "default", third.url);
    await bob.does("hubs", "remove", third.url);
    assert.deepEqual(await third.sql("SELECT id FROM agents"), []);
    await bob.fails(/not on a hub at/, "invite", "--hub", third.url);
    await until("each hub's state", async () => {
      const hubs = (await bob.does("hubs")).map((it) => [
        it.url,
        it.default,
        it.live,
        it.problem !== null,
      ]);
      return !assert.deepEqual(hubs, [
        [moved.url, true, true, false],
        [hers.url, false, false, true],
      ]);
    });
    assert.match((await bob.run(["sync"])).stderr, /^warning: Cannot reach the hub/);
    await alice.fails(/your only hub/, "hubs", "remove", hers.url);
  },
);
