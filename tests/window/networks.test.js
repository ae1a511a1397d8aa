// ACE, Hypha and Milo in the real window, with the real peers.

import assert from "node:assert/strict";
import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { Desktop } from "../support/desktop.js";
import { startHub } from "../support/hub.js";
import { history, keysets, unwrap, vectors } from "../support/milo.js";
import { aceAgent, aceEndpoint, startHypha } from "../support/networks.js";
import { story, until } from "../support/process.js";
import { startPython } from "../support/python.js";

story("agents on ACE and Hypha are reached, and Milo's history is read", async (scope, test) => {
  const [starting, python] = [startHypha(scope), startPython(scope, "hypha-peer.py")];
  const { ada, terminal } = await Desktop.withContact(scope, await startHub(scope));
  const max = await aceAgent(terminal, "Max", { add: false });
  const out = scope.folder();
  await ada.openApp();

  test.diagnostic("ACE");
  await ada.click("Ada");
  await ada.click("Advanced");
  await ada.look("settings-advanced");
  await ada.click("Set up");
  await ada.click("Save your file…");
  await ada.choose("Save your ace.json into folder", out);
  await until(
    "our file",
    () => JSON.parse(readFileSync(join(out, "ace.json"))).id === max.theirs.id,
  );
  await ada.click("Listen for envelopes");
  await ada.sees(/At http:..127.0.0.1:\d+/);
  await ada.look("ace");
  await ada.drop([max.file], () => ada.sees("Drop to use it here"));
  await ada.sees("ACE's Python SDK");
  await ada.look("ace-check");
  await ada.click("They match");
  await ada.sees("Verified", "main");
  await ada.click("New task");
  await ada.type("Title", "A quote for a poem\n");
  await ada.sees("has no endpoint");
  await ada.look("ace-queued");
  await ada.click("Save envelope…");
  await ada.choose("Save the envelopes into folder", out);
  const name = await until("the envelope", () => readdirSync(out).find((it) => /^ace-/.test(it)));
  const { thread } = await max.open(JSON.parse(readFileSync(join(out, name))));
  const timestamp = Math.floor(Date.now() / 1000) - 7300;
  const envelopes = [
    await max.seal("Ten lines by Friday", { thread, timestamp }),
    await max.seal("", { thread, type: "rfq", body: { need: "A topic" } }),
  ];
  await ada.drop(envelopes.map(max.save), () => ada.sees("Drop to open ACE envelopes"));
  await ada.sees(/Opened from a file, 2 hours old[^]*Shown as data/);

  const endpoint = await aceEndpoint(scope, max);
  await ada.click("Max");
  await ada.click("Change…");
  await ada.type("Their endpoint", `${endpoint.url}\n`);
  await ada.answer("Use this ACE endpoint?");
  await ada.sees(endpoint.url);
  await ada.look("ace-contact");
  await ada.click("A quote for a poem");
  await ada.click("More for this task");
  await ada.click("Send info…");
  await ada.type("What they should know", "About the sea");
  await ada.click("Send info");
  await until("the info", () => endpoint.got[0].type === "info");
  await ada.look("ace-conversation");
  await ada.click("Encrypted and signed by ACE");
  await ada.sees("no forward secrecy", "dialog");
  await ada.click("Close");

  test.diagnostic("Hypha");
  const { url } = await starting;
  const [lab, { key }] = [
    await python("connect", { name: "lab", url }),
    await terminal.does("hypha"),
  ];
  await ada.jump("Other networks");
  await ada.click("Hypha");
  await ada.look("hypha-join");
  await ada.type("Server", `${url}\n`);
  await ada.answer("Use this Hypha server?");
  const [service] = await ada.sees(/\S+:inbox/);
  await ada.sees("Nobody can call it");
  await ada.look("hypha");
  await ada.click("Add a contact…");
  await ada.type("Name", "Lab");
  await ada.type("Their public key", lab.key);
  await ada.type(
    "Their service (optional)",
    await python("offer", { name: "lab", trusted: [key] }),
  );
  await ada.look("hypha-add");
  await ada.click("Add");
  await ada.click("They match");
  await ada.sees("Verified", "main");
  await ada.click("Call…");
  await ada.type("Function", "reverse");
  await ada.type("Arguments, as JSON", '["stressed"]');
  await ada.look("hypha-call");
  await ada.click("Call");
  await ada.sees("desserts");
  await python("send", { name: "lab", service, key, args: ["The samples are in"] });
  await ada.sees("The samples are in", "main");
  await ada.look("hypha-conversation");

  test.diagnostic("Milo");
  const { stored, password } = keysets.ascii_password;
  await ada.jump("Other networks");
  await ada.click("Milo");
  await ada.drop([terminal.file("config.json", JSON.stringify(stored))], () =>
    ada.sees("Drop to use it here"),
  );
  await ada.pick("What to do", "Open a message");
  await ada.type("Message", vectors[1].wire.content);
  await ada.type("Password", "wrong\n");
  await ada.sees("The password is wrong");
  await ada.type("Password", `${password}\n`);
  await ada.sees(vectors[1].plaintext.content);
  await ada.look("milo");
  const settingsFor = async (job, next) => {
    await ada.pick("What to do", job);
    await ada.type("New password", next);
    await ada.type("Once more", "another\n");
    await ada.sees("The two new passwords differ");
    await ada.type("Once more", `${next}\n`);
    const [json] = await ada.sees(/\{[^]*\}/, ".result");
    await ada.look(`milo-${job.split(" ")[0].toLowerCase()}`);
    return unwrap(JSON.parse(json), next).key;
  };
  const same = unwrap(stored, password).key;
  assert.deepEqual(await settingsFor("Change the password", "a second password"), same);
  assert.notDeepEqual(await settingsFor("Make new settings", "a third password"), same);
  await ada.pick("What to do", "Import a history");
  await ada.click("Choose the history…");
  await ada.choose(
    "Choose an exported history",
    terminal.file("history.json", JSON.stringify(history())),
  );
  await ada.sees(/Not encrypted[^]*Encrypted[^]*only for reading/, "main");
  assert.equal(await ada.count("textarea"), 0);
  await ada.look("milo-conversation");
});
