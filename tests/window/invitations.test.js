// From first run to a verified contact by one link, in two real windows.

import assert from "node:assert/strict";
import { join } from "node:path";
import { Desktop } from "../support/desktop.js";
import { startHub, startProxy } from "../support/hub.js";
import { Person } from "../support/person.js";
import { binary, run, story, until } from "../support/process.js";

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
    await alice.sees("Copy invitation");
    const picture = await alice.capture(join(scope.folder(), "invitation.png"));
    await bob.look("first-run");
    await open(bob, link.slice(0, -20));
    await bob.sees("The link is cut short");
    await bob.look("first-run-cut-short");
    await bob.type("Your name", link);
    await bob.sees("Alice invites you");
    await bob.loses("cut short");
    await bob.click("Clear");
    await bob.click("Picture of a QR code…");
    await bob.choose("Choose a picture of the invitation", picture);
    await bob.sees("Alice invites you");
    await bob.click("Clear");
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
    await alice.sees("Used by Bob at Acme, who joined as Bob");
    await alice.look("invitations");

    const other = await startHub(scope);
    const { link: second } = await (await eve.join(other)).does("invite");
    const { link: brief } = await eve.does("invite", "--expires", "1s");
    await other.kill();
    await open(bob, "chaperone://invite/aeaa");
    await bob.sees("The link is cut short");
    await bob.look("join-cut-short");
    await until(
      "the link's end",
      async () => (await eve.does("--offline", "invitations"))[0].state === "expired",
    );
    await bob.press("Escape");
    await open(bob, brief);
    await bob.sees("This invitation has expired");
    await bob.look("join-expired");
    await bob.press("Escape");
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
