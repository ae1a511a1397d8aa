// Two real windows, from first run to a verified and saved file, with no hub that both can reach.

import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Desktop } from "../support/desktop.js";
import { Internet } from "../support/internet.js";
import { binary, run, story, until } from "../support/process.js";

const ALLOW = "Let invited people reach this computer?";

/** Alice invites Bob, and drops a file that he saves. With no `relay`, she stays on her own network. */
async function meet(scope, homes, relay) {
  const [alice, bob] = await Promise.all(
    homes.map(async (home) => {
      const person = await Desktop.start(scope, await home.computer());
      Object.assign(person.env, relay?.trust);
      await person.keychain.start();
      await person.openApp();
      return person;
    }),
  );
  await alice.type("Your name", "Alice\n");
  await alice.click("Invite someone");
  await alice.sees("“number 0” runs it");
  assert.doesNotMatch(await alice.text(), /hub/i);
  if (relay) {
    await alice.click("Anywhere, with my own relay");
    await alice.type("Relay address", await relay.admin("invite", relay.url));
  } else {
    await alice.look("invite-first");
    await alice.click("My own network, with no relay");
  }
  await alice.click("Make a link");
  await alice.answer(ALLOW);
  const [link] = await alice.sees(/chaperone:\S+/, "dialog");
  if (!relay) await alice.look("invite-link-local");

  const opened = await run(binary("chaperone-desktop"), ["--", link], { env: bob.env });
  assert.equal(opened.status, 0, opened.stderr);
  await bob.sees(relay ? `the relay at ${new URL(relay.url).host}` : "their computer, directly");
  await bob.type("Your name", "Bob\n");
  await bob.answer("Use this invitation?");
  for (const person of [alice, bob]) await person.sees("Verified", "nav");

  const [path, content] = [join(scope.folder(), "Plan.pdf"), randomBytes(2_000_000)];
  writeFileSync(path, content);
  await alice.click("New task");
  await alice.type("Title", "The plan");
  await alice.click("Send task");
  await alice.sees("The plan", "h1");
  await alice.drop([path]);
  await alice.sees("Send this?");
  await alice.click("Send");
  await bob.click("The plan");
  await bob.click("Save");
  const [, saved] = await bob.sees(/Saved as (.+)/);
  assert.ok(readFileSync(saved).equals(content));
  assert.doesNotMatch(await bob.text(), /hub/i);
  return { alice, bob, size: content.length };
}

story("behind two NATs", async (scope) => {
  const internet = await Internet.start(scope);
  const relay = await internet.startRelay();
  const { size } = await meet(scope, [await internet.home(), await internet.home()], relay);
  assert.ok((await internet.bytesToServer()) < size);
});

story("behind two NATs that let no UDP through", async (scope) => {
  const internet = await Internet.start(scope);
  const homes = [await internet.home({ udp: false }), await internet.home({ udp: false })];
  const { size } = await meet(scope, homes, await internet.startRelay());
  assert.ok((await internet.bytesToServer()) > size);
});

story("on one network with no relay, where each is told when the other is away", async (scope) => {
  const home = await (await Internet.start(scope)).home();
  const { alice, bob } = await meet(scope, [home, home]);

  await alice.press("ctrl+q");
  await alice.answer("Quit Chaperone?", false);
  await alice.click("Alice");
  await alice.click("Hubs");
  await alice.sees("They can connect from your own network");
  await alice.look("hubs-hosted");
  await alice.click("Change…");
  await alice.look("relay");
  await alice.click("Cancel");
  await alice.click("App");
  await alice.click("Start when I sign in");
  const entry = join(alice.home, ".config/autostart/Chaperone.desktop");
  await until("the entry", () => existsSync(entry));
  assert.ok(readFileSync(entry, "utf8").includes(`"${binary("chaperone-desktop")}" "--hidden"`));
  await alice.look("settings-app");

  await alice.press("ctrl+q");
  await alice.answer("Quit Chaperone?");
  await alice.appEnded();
  await bob.type("Message", "Are you there?\n");
  await bob.sees("Waiting for Alice to come online");
  await bob.look("host-away");
  await alice.openApp();
  await alice.click("The plan");
  await alice.sees("Are you there?");
  await bob.loses("Waiting for Alice");

  await bob.closeApp();
  await alice.type("Message", "I am now.\n");
  await alice.sees("Waiting for Bob to come online");
  await alice.look("guest-away");
});
