// The app among other programs: the tray, notifications, one instance, and what it remembers.

import assert from "node:assert/strict";
import { Desktop } from "../support/desktop.js";
import { startHub } from "../support/hub.js";
import { binary, run, story, until } from "../support/process.js";

story(
  "a hidden window stays online, tells of news without its content, and comes back",
  async (scope) => {
    const { ada, terminal, eve } = await Desktop.withContact(scope, await startHub(scope));
    const task = await eve.createTask("Private title");
    await terminal.does("task", "show", task);
    const panel = await ada.startPanel();
    const tooltip = (text) => until(text, async () => (await panel("tooltip")) === text);
    const hide = async () => {
      await ada.press("alt+F4");
      await until("the window to go", async () => !(await ada.isShown("Chaperone")));
    };
    /** A burst gives one notification, so this writes until there is a new one. */
    const noticeOf = async (text) => {
      const { length } = await panel("notices");
      return until(
        "a notification",
        async () => (await panel("notices"))[length] ?? void (await eve.send(task, text)),
      );
    };

    await ada.openApp();
    await ada.click("Private title");
    await tooltip("Chaperone");
    await hide();
    await until(
      "the hint",
      async () => (await panel("notices"))[0].title === "Chaperone is still running",
    );
    assert.deepEqual(await noticeOf("Private words"), {
      title: "Chaperone",
      body: "You have something new.",
      closed: false,
    });
    await until("the count", async () => /^Chaperone: \d+ unread$/.test(await panel("tooltip")));

    const second = await run(binary("chaperone-desktop"), [], { env: ada.env });
    assert.equal(second.status, 0, second.stderr);
    assert.equal(await ada.xdotool("getwindowpid", await ada.window("Chaperone")), ada.pid);
    await ada.sees("Private words", "[role=log]");
    await ada.press("Escape");
    await tooltip("Chaperone");

    await ada.click("Ada");
    await ada.click("App");
    await ada.pick("Notifications", "Name and text");
    await until(
      "the setting",
      async () => (await terminal.does("settings")).notifications === "text",
    );
    await hide();
    const { title, body } = await noticeOf('<a href="x">Click</a> & win');
    assert.deepEqual([title, body], ["Eve", '&lt;a href="x"&gt;Click&lt;/a&gt; &amp; win']);
    await panel("click");
    await ada.window("Chaperone");
    await ada.sees("& win", "[role=log]");

    await hide();
    await noticeOf("Shown until the lock");
    await panel("menu Lock");
    await tooltip("Chaperone: locked");
    await until("no notification", async () => (await panel("notices")).every((it) => it.closed));
    await panel("menu Open Chaperone");
    await ada.window("Chaperone");
    await ada.sees("Chaperone is locked");
    await panel("menu Quit");
    await ada.appEnded();
  },
);

story(
  "the size and theme are remembered, and a second profile has its own window",
  async (scope) => {
    const { ada } = await Desktop.withContact(scope, await startHub(scope));
    const background = () => ada.inPage(() => getComputedStyle(document.body).backgroundColor);
    await ada.openApp();
    await ada.resize(800, 600);
    await ada.click("Ada");
    await ada.type("Name of a new profile", "../up\n");
    await ada.sees("cannot be called");
    await ada.type("Name of a new profile", "Work\n");
    const work = await ada.window("Chaperone \\(work\\)");
    assert.notEqual(await ada.xdotool("getwindowpid", work), ada.pid);
    // With nothing set up there is nothing to keep online, so closing it quits.
    const pid = await ada.xdotool("getwindowpid", work);
    await ada.xdotool("windowactivate", "--sync", work, "key", "alt+F4");
    await until("its end", async () => (await run("ps", [pid])).status !== 0);

    const light = await background();
    await ada.click("App");
    await ada.look("settings-app");
    await ada.pick("Theme", "Dark");
    await until("the theme", async () => (await background()) !== light);
    const dark = await background();
    await ada.click("Stay online when the window is closed");
    await ada.press("ctrl+w");
    await ada.appEnded();

    await ada.openApp();
    await ada.sees("Eve", "nav");
    assert.deepEqual(await ada.inPage(() => [innerWidth, innerHeight]), [800, 600]);
    assert.equal(await background(), dark);
    await ada.click("Ada");
    await ada.click("App");
    await ada.pick("Theme", "System");
    await until("the desktop's theme", async () => (await background()) === light);
    await ada.closeApp();
    ada.env.GTK_THEME = "Adwaita:dark";
    await ada.openApp();
    await until("a dark desktop's theme", async () => (await background()) === dark);
  },
);
