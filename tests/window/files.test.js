// Folders, transfers, previews, pasting and watched folders in the real window.

import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Desktop } from "../support/desktop.js";
import { DOWNLOAD, MIB, UPLOAD, plant, survey, throttle } from "../support/files.js";
import { startHub, startProxy } from "../support/hub.js";
import { leaks } from "../support/leaks.js";
import { Person } from "../support/person.js";
import { ROOT, story, until } from "../support/process.js";

story(
  "a folder is dropped, transfers are steered, and files are previewed",
  async (scope, test) => {
    const hub = await startHub(scope);
    const proxy = await startProxy(scope, hub);
    const { ada, terminal, eve } = await Desktop.withContact(scope, proxy);
    const bob = await new Person(scope, "Bob").join(hub);
    await bob.does("pair", (await terminal.does("pair")).code);
    await terminal.does("verify", "Bob", bob.fingerprint);
    const { taskId: task } = await bob.does("task", "new", "Ada", "Cut the trailer");
    await eve.createTask("With PairAI's client");
    const opened = join(ada.home, "opened");
    const opener = `#!/bin/sh\nprintf '%s\\n' "$@" >> ${opened}\n`;
    writeFileSync(join(ada.home, "xdg-open"), opener, { mode: 0o755 });
    ada.env.PATH = `${ada.home}:${ada.env.PATH}`;
    const lastFile = async (name) => {
      const find = async () =>
        (await bob.does("task", "show", task)).messages.find((it) => name.test(it.body));
      const { file } = await until(`${name}`, find);
      return (await bob.does("file", "get", task, file.fileId)).path;
    };
    await ada.openApp();

    test.diagnostic("The limit of a stock contact is told before the drop, and after it");
    const footage = plant(join(scope.folder(), "Footage"), {
      "day 1/scene.mov": randomBytes(70 * MIB),
      "day 2": null,
      "résumé.txt": "Two days of shooting",
    });
    await ada.click("With PairAI's client");
    await ada.drop([footage], async () => {
      await ada.sees(/Drop to send this to Eve\s+Unverified\s+Each file can have up to 28 MiB/);
      await ada.look("drop-stock");
    });
    await ada.sees("Send this?");
    await ada.click("Send");
    await ada.sees("over the limit of 28 MiB for Eve");
    await ada.click("Cancel");

    test.diagnostic("A folder and a file are dropped together, and the folder is paused midway");
    await ada.click("Cut the trailer");
    let gate = throttle(proxy, UPLOAD, 4);
    const note = join(plant(scope.folder(), { "note.txt": "Start with day 1" }), "note.txt");
    await ada.drop([note, footage], () => ada.sees(/Drop to send 2 items to Bob\s+Verified/));
    await ada.sees("Send these 2 items?");
    await ada.click("Send");
    await ada.sees(/MiB of 70 MiB · [\d.]+ \w+\/s · \d+ \w+ left/, ".file");
    assert.ok(
      await ada.inPage(() => document.querySelector("progress").value > 0),
      "the bar moved",
    );
    await ada.look("sending");
    await ada.click("Transfers");
    await ada.sees("Footage", "main");
    await ada.look("transfers");
    await ada.inPage(() => document.querySelector("main .transfer button").click());
    await ada.sees("Paused");
    gate.release();
    await ada.look("transfers-paused");
    await ada.click("Resume");
    assert.deepEqual(survey(await lastFile(/Footage/)), survey(footage));
    assert.equal(readFileSync(await lastFile(/note/), "utf8"), "Start with day 1");
    await ada.click("Clear finished");
    await ada.sees("No file is on its way");

    test.diagnostic("Previews are made in memory, and nothing opens by itself");
    await ada.click("Cut the trailer");
    const picture = join(ROOT, "icons/512x512.png");
    const text = "<img src=x> The cut, shot by shot\n\t1. The harbour at dawn";
    for (const [path, name, check] of [
      [
        picture,
        "512x512.png",
        () => ada.inPage(() => document.querySelector("dialog img").naturalWidth === 512),
      ],
      [bob.file("cut.html", text), "cut.html", () => ada.sees(text, "dialog")],
    ]) {
      await bob.does("file", "send", task, path);
      const isPicture = path === picture;
      const isOffered = async () => /Preview/.test((await ada.text(".file")).split(name)[1]);
      await until(name, isPicture ? () => ada.count(".file img") : isOffered);
      await ada.click(isPicture ? `Enlarge ${name}` : "Preview");
      await until("the preview", check);
      await ada.look(`preview-${name.split(".")[1]}`);
      await ada.click("Close");
    }
    assert.deepEqual(leaks([ada.home], { text: "The harbour at dawn" }), []);

    test.diagnostic("A large one waits to be asked for, is cancelled, and is asked for again");
    await bob.does("file", "send", task, footage);
    await ada.sees("2 files · 70 MiB · Not downloaded yet");
    await ada.look("offered");
    gate = throttle(proxy, DOWNLOAD, 3);
    await ada.click("Save");
    await ada.sees("16 MiB of 70 MiB");
    await ada.click("Cancel");
    await ada.click("Cancel it");
    await ada.sees("Not downloaded yet");
    gate.release();
    const downloads = join(ada.home, "Downloads");
    await until("the hidden folder to go", () => Object.keys(survey(downloads)).length === 0);
    // Until its own button is back, the last "Save" is another file's.
    await until("the button", async () => (await ada.count(".file button:disabled")) === 0);
    await ada.click("Save");
    const [, saved] = await ada.sees(/Saved as (.+)/);
    assert.deepEqual([survey(saved), existsSync(opened)], [survey(footage), false]);
    await ada.look("saved");
    await ada.click("Show in folder");
    await until("the folder to open", () => readFileSync(opened, "utf8") === `${downloads}\n`);

    test.diagnostic("A pasted picture is shown, and then sent");
    const xclip = ["-quiet", "-selection", "clipboard", "-target", "image/png", picture];
    scope.start("xclip", xclip, { env: ada.env });
    await ada.inPage(() => document.querySelector("textarea").focus());
    await until("the paste", async () => {
      await ada.press("ctrl+v");
      return ada.count("dialog img");
    });
    await ada.look("paste");
    await ada.click("Send");
    assert.equal(readFileSync(await lastFile(/^Picture .*\.png$/)).readUInt32BE(16), 512);

    test.diagnostic("A watched folder asks, as the AI would");
    const outbox = plant(join(ada.home, "For Bob"), { "": null });
    await ada.click("More for this task");
    await ada.click("Watched folders…");
    await ada.click("Choose the outbox");
    await ada.choose("Choose a folder whose new files are sent", outbox);
    await ada.sees(outbox, "dialog");
    await ada.look("folders");
    await ada.click("Close");
    plant(outbox, { "Stills/one.txt": "A still" });
    await ada.click("Your AI");
    await ada.sees("Send a folder to Bob");
    await ada.look("approval-folder");
    await ada.click("Approve");
    assert.deepEqual(survey(await lastFile(/Stills/)), survey(join(outbox, "Stills")));

    await ada.click("Ada");
    await ada.click("App");
    await ada.pick("Download automatically", "Never");
    await ada.look("settings-app");
    await until("the setting", async () => (await terminal.does("settings")).fetchUpTo === 0);
  },
);
