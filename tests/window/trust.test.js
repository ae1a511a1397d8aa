// Checking keys in the smallest window: a key change, pictures, the allowlist, and parting.

import assert from "node:assert/strict";
import { join } from "node:path";
import { Desktop } from "../support/desktop.js";
import { startHub } from "../support/hub.js";
import { Person } from "../support/person.js";
import { run, story, until } from "../support/process.js";
import { packed } from "../support/storage.js";

const digits = (text) => text.replace(/\s/g, "");

story(
  "a key change stops everything, is explained, and is accepted without being verified",
  async (scope) => {
    const hub = await startHub(scope);
    const { ada, terminal, eve } = await Desktop.withContact(scope, hub);
    const earlier = eve.fingerprint;
    await terminal.does("verify", "Eve", earlier);
    const task = await eve.createTask("Quarterly figures");
    await ada.openApp();
    await ada.resize(800, 600);
    await ada.click("Quarterly figures");
    await ada.type("Message", "Half written");

    await eve.changeKey(hub);
    await eve.send(task, "Sent under the new key");
    await ada.sees("The hub shows a different key for Eve");
    assert.equal(await ada.count("textarea"), 0);
    await ada.click("Review");
    await ada.sees("kept unopened: 1 item so far");
    assert.equal(digits(await ada.text("dialog .fingerprint")), earlier + eve.fingerprint);
    assert.doesNotMatch(await ada.text(), /Sent under/);
    await ada.look("key-change");

    // It changes again while the dialog is open.
    const second = eve.fingerprint;
    const { privateKey, publicKey } = eve;
    await eve.changeKey(hub);
    await terminal.does("sync");
    await ada.click("Accept without checking");
    await ada.sees("not the key that the hub shows for Eve now");
    await ada.click("Close");
    await hub.sql(`UPDATE agents SET public_key = ${packed(publicKey)} WHERE id = '${eve.id}'`);
    Object.assign(eve, { privateKey, publicKey });
    await terminal.does("sync");

    await ada.click("Review");
    await ada.click("Check the new key");
    await ada.sees("If they use PairAI");
    await ada.inPage(() => document.querySelector("dialog summary").click());
    await ada.sees(`${eve.id}.pem -pubout`);
    await ada.look("verify-changed");
    await ada.click("Close");
    await ada.click("Review");
    await ada.click("Accept without checking");
    await ada.sees("Sent under the new key", "[role=log]");
    await ada.sees("Unverified", "nav");
    assert.equal(await ada.inPage(() => document.querySelector("textarea").value), "Half written");

    await ada.click("Check now");
    await ada.click("Paste");
    await ada.type("What they sent you by another app", `${second.slice(0, 56)}\n`);
    await ada.sees("this has 56");
    await ada.type("What they sent you by another app", `${second}  -\n`);
    await ada.sees("Verified", "nav");
    await ada.click("Eve");
    await ada.sees(/You checked their key[^]*without checking it[^]*a different key[^]*Added/);
    await ada.look("contact-history");

    await ada.click("Rename");
    await ada.type("Your name for them", "Eve from accounts\n");
    await ada.sees("Eve from accounts", "nav");
    for (const [verb, label] of [
      ["Revoke key", "Key revoked"],
      ["Disconnect", "Key revoked"],
      ["Block", "Blocked"],
    ]) {
      await ada.click("More for this contact");
      await ada.click(`${verb}…`);
      if (verb === "Revoke key") await ada.look("confirm");
      await ada.click(verb);
      await ada.loses("Not now");
      await ada.sees(label, "nav");
    }
    assert.deepEqual(await eve.ok("GET /connections"), []);
    await ada.look("contact-blocked");
    await ada.click("Unblock");
    await ada.sees("You unblocked them");
    await ada.click("More for this contact");
    await ada.click("Delete contact…");
    await ada.click("Delete contact");
    await ada.sees("Add your first contact");
  },
);

story("a picture of the other screen verifies, and so does the allowlist", async (scope) => {
  const hub = await startHub(scope);
  const { ada, terminal, eve } = await Desktop.withContact(scope, hub);
  const bob = await new Person(scope, "Bob").join(hub);
  await bob.does("pair", (await terminal.does("pair")).code);
  await ada.openApp();
  await ada.click("Bob");
  await ada.click("Check now");
  await ada.sees("Safety number", "dialog");
  await ada.click("QR code");
  await ada.sees("Send them a picture");
  await ada.look("verify-code");
  const own = await ada.capture(join(bob.folder, "her screen.png"));
  assert.equal((await bob.does("verify", "Ada", "--picture", own)).trust, "verified");

  await ada.drop([own], () => ada.sees("It is not sent to anyone"));
  await ada.sees("That is your own code");
  const { qr } = await bob.does("check", "Ada");
  const [drawn, his] = [
    bob.file("code.pbm", `P1 ${qr.length} ${qr.length}\n${qr.join("\n")}\n`),
    join(bob.folder, "his.png"),
  ];
  await run("convert", [
    drawn,
    "-bordercolor",
    "white",
    "-border",
    "4",
    "-scale",
    "500%",
    "-type",
    "TrueColor",
    his,
  ]);
  scope.start("xclip", ["-quiet", "-selection", "clipboard", "-target", "image/png", his], {
    env: ada.env,
  });
  await ada.xdotool("sleep", 0.5, "key", "ctrl+v");
  await ada.sees("Bob is verified");
  await ada.click("Safety number");
  await ada.click("QR code");
  await ada.click("Picture of their code…");
  await ada.choose("Choose a picture of their code", his);
  await ada.loses("Check that this is really");

  await ada.click("Ada");
  await ada.click("Allowlist");
  await ada.sees("Nobody yet");
  await ada.click("Refuse everyone else");
  await ada.sees(/Not on allowlist[^]*Not on allowlist/, "aside nav");
  await ada.type("Fingerprints to add", eve.fingerprint.slice(4));
  await ada.click("Add");
  await ada.sees("Nothing was added");
  await ada.type("Fingerprints to add", `Eve at home: ${eve.fingerprint}`);
  await ada.click("Add");
  await ada.sees(/Eve at home\s+Verified/, "aside nav");
  await ada.click("Add from a file…");
  await ada.choose(
    "Choose a list of fingerprints",
    bob.file("list.csv", `Bob,${bob.fingerprint}\r\n`),
  );
  await ada.loses("Not on allowlist");
  await ada.look("settings-allowlist");
  await ada.click("Remove Bob");
  await ada.sees(/Bob\s+Not on allowlist/, "aside nav");
});

story("each task says how it is protected, and a key is replaced and revoked", async (scope) => {
  const hub = await startHub(scope);
  const { ada, terminal, eve } = await Desktop.withContact(scope, hub);
  const bob = await new Person(scope, "Bob").join(hub);
  await bob.does("pair", (await terminal.does("pair")).code);
  await bob.does("verify", "Ada", (await terminal.does("status")).fingerprint);
  await terminal.does("verify", "Bob", bob.fingerprint);
  await eve.createTask("With PairAI's client");
  const { taskId: task } = await bob.does("task", "new", "Ada", "Pay the printer");
  const { messageId } = await bob.does("send", task, "Not before Friday");
  await bob.does("send", task, "The invoice is attached");
  await hub.sql(`DELETE FROM messages WHERE id = '${messageId}';
    UPDATE tasks SET status = 'working' WHERE id = '${task}'`);
  await ada.openApp();

  await ada.click("With PairAI's client");
  await ada.click("End-to-end encrypted");
  await ada.sees("It has no forward secrecy", "dialog");
  await ada.look("secrecy-standard");
  await ada.click("Close");
  await ada.click("Pay the printer");
  await ada.sees(/gives this task as “Working”[^]*A message is missing here/);
  await ada.look("missing");
  await until("the message", () =>
    bob
      .does("sync")
      .then(() => ada.text())
      .then((it) => /came late[^]*Not before Friday/.test(it)),
  );
  await ada.click("End-to-end encrypted");
  await ada.sees("Each message has a key of its own", "dialog");
  await ada.look("secrecy-forward");
  await ada.click("Close");

  await ada.click("Ada");
  await ada.click("Keys and backup");
  await ada.click("Revoke…");
  await ada.look("revoke-own-key");
  await ada.click("Close");
  await ada.look("new-key");
  await ada.click("New key…");
  await ada.click("Replace my key");
  await ada.sees("You have a new key");
  const { fingerprint } = await terminal.does("status");
  const { trust, fingerprint: pinned } = await bob.contact("Ada");
  assert.deepEqual([trust, pinned], ["verified", fingerprint]);
  assert.equal((await bob.does("history", "Ada"))[0].event, "rotated");

  await bob.does("revoke-own-key");
  await ada.click("Pay the printer");
  await ada.sees("may have been stolen, and is revoked");
  await ada.click("Review");
  await ada.sees("A thief could have made the new one too");
  assert.doesNotMatch(await ada.text("dialog"), /Accept without/);
  await ada.look("revoked-by-owner");
});

story("a contact who is named as another's id is not taken for them", async (scope) => {
  const hub = await startHub(scope);
  const { ada, terminal, eve } = await Desktop.withContact(scope, hub);
  await terminal.meet(hub, eve.id);
  await eve.createTask("From the real one");
  await ada.openApp();
  await ada.click("From the real one");
  await ada.click("Check now");
  await ada.click("They match");
  await ada.sees("Eve is verified");
  assert.equal((await terminal.contact(eve.id)).trust, "pinned");
});
