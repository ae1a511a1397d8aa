// From first run to a verified contact by one link, in two real windows.

import assert from "node:assert/strict";
import { Desktop } from "../support/desktop.js";
import { startHub, startProxy } from "../support/hub.js";
import { Person } from "../support/person.js";
import { binary, run, story } from "../support/process.js";

story(
  "a link that the system opens is shown, joined on a click, and verifies both",
  async (scope) => {
    const [alice, bob] = await Promise.all([Desktop.start(scope), Desktop.start(scope)]);
    const hub = await startHub(scope);
    const front = await startProxy(scope, hub);
    const open = async (person, link) =>
      assert.equal(
        (await run(binary("chaperone-desktop"), ["--", link], { env: person.env })).status,
        0,
      );
    for (const person of [alice, bob]) {
      await person.keychain.start();
      await person.openApp();
    }

    await alice.type("Your name", "Alice\n");
    await alice.click("Alice");
    await alice.click("Hubs");
    await alice.type("Add a hub", `${front.url}\n`);
    await alice.answer("Use this hub?");
    await alice.click(`More for ${front.url}`);
    await alice.click("Make default");
    await alice.sees(/Online\s+Default/);
    await alice.look("hubs");
    await alice.click("Invite");
    await alice.look("invite");
    await alice.type("Who is it for?", "Bob at Acme\n");
    const [link] = await alice.sees(/chaperone:\S+/, "dialog");

    const checks = () => front.count(/invitations\/check/);
    await open(bob, link);
    await bob.sees("Alice invites you");
    await bob.sees(new URL(front.url).host);
    await bob.look("first-run-invited");
    assert.doesNotMatch(await bob.text(), /hub/i);
    await bob.type("Your name", "Bob\n");
    await bob.answer("Use this invitation?", false);
    assert.equal(checks(), 0);
    await bob.click("Join");
    await bob.answer("Use this invitation?");
    for (const person of [alice, bob]) await person.sees("Verified", "nav");
    await alice.sees("They joined by your invitation");
    await alice.sees("Bob at Acme", "h1");
    await bob.sees("You joined by their invitation");
    await bob.look("joined");

    const eve = new Person(scope, "Eve");
    await eve.fails(/used already/, "join", link, "--name", "Eve");
    await alice.sees("Someone else tried the link that Bob at Acme joined by");
    await alice.look("link-tried-again");
    await alice.click("Invite");
    await alice.click("Make a link");
    await alice.click("Back");
    await alice.click("Cancel");
    await alice.sees("Cancelled");
    await alice.look("invitations");

    const other = await startHub(scope);
    const { link: second } = await (await eve.join(other)).does("invite");
    await other.kill();
    await open(bob, second);
    await bob.sees("Eve invites you");
    await bob.look("join");
    await bob.click("Join");
    await bob.answer("Use this invitation?");
    await bob.sees("Waiting for Eve to come online");
    await bob.look("join-waiting");
    await other.start();
    await eve.daemon();
    await bob.sees(/Eve\s+Verified/, "nav");
    await bob.loses("Waiting for Eve");
  },
);
