// The main job, between two real windows on two desktops.

import assert from "node:assert/strict";
import { createPrivateKey, createPublicKey, createHash, randomBytes } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Desktop } from "../support/desktop.js";
import { leaks } from "../support/leaks.js";
import { story } from "../support/process.js";

const TITLE = "Review the launch plan";
const DESCRIPTION =
  "Could you read the plan before Friday? I care most about the dates in section 3.";
const QUESTION = "Happy to. Can you send me the latest version?";
const ANSWER = "Here it comes. Please keep it between us for now.";
const FILE_NAME = "launch plan für Q3.pdf";

const digits = (text) => text.replace(/\s/g, "");

story("two people pair, verify, talk, pass a file and restart", async (scope, test) => {
  const [alice, bob] = [await Desktop.start(scope), await Desktop.start(scope)];
  const content = randomBytes(3_000_000);
  const original = join(scope.folder(), FILE_NAME);
  writeFileSync(original, content);
  const fingerprints = new Map();

  for (const person of [alice, bob]) {
    await person.keychain.start();
    await person.openApp();
  }

  test.diagnostic("Alice hosts a hub, and makes a code");
  await alice.type("Your name", "Alice");
  await alice.look("first-run");
  await alice.click("Get started");
  await alice.sees("Add your first contact");
  await alice.look("welcome");
  await alice.click("Invite someone");
  await alice.click("Pair by code");
  await alice.click("Make a code");
  const [code] = await alice.sees(/[A-Z]+-[A-Z]+-\d{4}/, ".code");
  const [hub] = await alice.sees(/http:\/\/127\.0\.0\.1:\d+/);
  await alice.look("pair");
  await alice.press("Escape", "ctrl+p");
  await alice.sees(code, ".code");

  test.diagnostic("Bob joins it, and gets the code right at the second try");
  await bob.type("Your name", "Bob");
  await bob.click("Advanced");
  await bob.look("first-run-advanced");
  await bob.type("Invitation link or hub address", `${hub}/\n`);
  await bob.answer("Use this hub?");
  await bob.click("Invite someone");
  await bob.click("Pair by code");
  await bob.type("Or enter their code", "WRONG-WORDS-1234\n");
  await bob.sees("The code is wrong or was already used");
  await bob.look("pair-wrong-code");
  await bob.type("Or enter their code", `${code.toLowerCase().replaceAll("-", " ")}\n`);

  test.diagnostic("They compare fingerprints: Alice by eye, Bob by pasting");
  await alice.sees("Check that this is really Bob");
  await bob.sees("Check that this is really Alice");
  for (const person of [alice, bob]) {
    await person.sees("Safety number", "dialog");
    await person.click("Fingerprints");
    await person.sees("Your fingerprint", "dialog");
    const [theirs, own] = digits(await person.text("dialog .fingerprint")).match(/.{64}/g);
    fingerprints.set(person, { theirs, own });
  }
  assert.equal(fingerprints.get(alice).theirs, fingerprints.get(bob).own);
  await alice.look("verify-fingerprints");
  for (const [way, form] of [
    ["Words", ".spoken"],
    ["Digits", ".digits"],
  ]) {
    for (const person of [alice, bob]) {
      await person.click(way);
      await person.sees(/\w/, form);
    }
    assert.equal(await alice.text(form), await bob.text(form));
  }
  assert.match(digits(await alice.text(".digits")), /^\d{60}$/);
  await alice.look("verify");
  await alice.click("They match");
  await bob.click("Paste");
  const paste = "What they sent you by another app";
  await bob.type(paste, `${"0".repeat(64)}\n`);
  await bob.sees("does not match");
  await bob.look("verify-mismatch");
  await bob.sees("Unverified", "nav");
  await bob.type(paste, `${fingerprints.get(alice).own.toUpperCase()}\n`);
  for (const person of [alice, bob]) await person.sees("Verified", "nav");
  await alice.look("contact");

  test.diagnostic("A task, and messages both ways");
  await alice.click("New task");
  await alice.type("Title", TITLE);
  await alice.type("Description (optional)", DESCRIPTION);
  await alice.look("new-task");
  await alice.click("Send task");
  await bob.click(TITLE);
  await bob.sees(DESCRIPTION);
  await bob.click("Change status");
  await bob.look("status");
  await bob.click("Mark as working");
  await bob.type("Message", `${QUESTION}\n`);
  await alice.sees(QUESTION);
  await alice.sees("Working", "main header");
  await alice.type("Message", `${ANSWER}\n`);
  await bob.sees(ANSWER);

  test.diagnostic("Alice drops a file on her window, and Bob saves it");
  await alice.drop([original], async () => {
    await alice.sees(/Drop to send this to Bob\s+Verified/);
    await alice.look("drop");
  });
  await alice.sees("Send this?");
  await alice.press("Return");
  await bob.sees(FILE_NAME);
  assert.equal(await alice.inPage(() => document.querySelector("textarea").value), "");
  await bob.sees("Delivered", "[role=log]");
  await bob.look("conversation");
  await bob.click("Save");
  const [, saved] = await bob.sees(/Saved as (.+)/);
  assert.equal(saved, join(bob.home, "Downloads", FILE_NAME));
  assert.ok(readFileSync(saved).equals(content));
  assert.equal(await bob.text(".file .name"), FILE_NAME, "one drop sends one file");

  test.diagnostic("The keys are in the keychains, and nothing is readable on either disk");
  const secrets = {
    TITLE,
    DESCRIPTION,
    QUESTION,
    ANSWER,
    FILE_NAME,
    content: content.subarray(9_000, 9_060),
  };
  for (const [name, person] of Object.entries({ alice, bob })) {
    const [{ privateKey, storeKey }, ...others] = await person.keychain.secrets();
    const key = createPrivateKey({ key: privateKey, format: "der", type: "pkcs8" });
    const spki = createPublicKey(key).export({ format: "der", type: "spki" });
    assert.equal(createHash("sha256").update(spki).digest("hex"), fingerprints.get(person).own);
    assert.deepEqual([key.asymmetricKeyDetails.modulusLength, others], [4096, []]);
    secrets[`${name}'s private key`] = Buffer.from(
      key.export({ format: "jwk" }).d,
      "base64url",
    ).subarray(0, 24);
    secrets[`${name}'s store key`] = storeKey;
  }
  // The whole of both homes: profiles, the hub in Alice's, and whatever the web view wrote.
  const onlyTheSavedFile = [`FILE_NAME in ${saved}`, `content in ${saved}`];
  assert.deepEqual(leaks([alice.home, bob.home], secrets), onlyTheSavedFile);

  test.diagnostic("Alice's app closes, and with it the hub. Bob writes on, and restarts too");
  await alice.closeApp();
  await bob.sees("Cannot reach the hub");
  await bob.type("Message", "Written while the hub was away\n");
  await bob.sees("Waiting", "[role=log]");
  await bob.look("offline");
  await bob.closeApp();
  assert.deepEqual(leaks([alice.home, bob.home], secrets), onlyTheSavedFile);

  for (const [name, person] of Object.entries({ Alice: alice, Bob: bob })) {
    await person.keychain.start();
    await person.openApp();
    await person.sees("Verified", "nav");
    await person.click(TITLE);
    for (const text of [DESCRIPTION, QUESTION, ANSWER, FILE_NAME]) await person.sees(text, "main");
    await person.click(name);
    await person.sees("Keychain", "footer");
    await person.sees("Your fingerprint");
    assert.equal(digits(await person.text(".fingerprint")), fingerprints.get(person).own);
    await person.look("settings-profile");
    await person.click(TITLE);
  }
  await alice.sees("Written while the hub was away");
  writeFileSync(saved, "Another file has taken its name");
  await bob.click("Save to…");
  await bob.choose("Save into folder", join(bob.home, "Downloads"));
  const [, again] = await bob.sees(/Saved as (.+Q3 \(2\)\.pdf)$/m);
  assert.ok(readFileSync(again).equals(content));
  for (const text of [TITLE, QUESTION, ANSWER, FILE_NAME])
    assert.ok(!(alice.log + bob.log).includes(text));
});
