// A working day: formatted text, long conversations, search, drafts, deleting, and the keyboard.

import assert from "node:assert/strict";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Desktop } from "../support/desktop.js";
import { startHub, startProxy } from "../support/hub.js";
import { Peer } from "../support/peer.js";
import { Person } from "../support/person.js";
import { story, until } from "../support/process.js";

const REPORT = `## Findings
The build is **green**, with *one* caveat in \`parse()\`:

3. Dates before 1970
7. Empty files

| Test | Result |
|---|---|
| Import | Passed |

> Ship on Friday?

\`\`\`sh
cargo test --workspace
\`\`\``;

story(
  "Markdown and JSON are shown, load nothing, hide nothing, and links ask first",
  async (scope) => {
    const proxy = await startProxy(scope, await startHub(scope));
    const { ada, eve } = await Desktop.withContact(scope, proxy);
    // The system's opener is the test's own, so that no browser starts.
    const opened = join(ada.home, "opened");
    writeFileSync(join(ada.home, "xdg-open"), `#!/bin/sh\nprintf '%s\\n' "$@" >> ${opened}\n`, {
      mode: 0o755,
    });
    ada.env.PATH = `${ada.home}:${ada.env.PATH}`;
    const task = await eve.createTask("Test report", "Please **read** this.");
    await eve.send(
      task,
      '{"id":12345678901234567890,"ok":true,"ok":false,"tags":["a:b",{}]}',
      "json",
    );
    await eve.send(task, REPORT);
    await ada.openApp();
    await ada.click("Test report");
    await ada.sees("green", "[role=log] strong");
    await ada.sees(/^Import$/m, "td");
    await ada.sees(/^3\.\s+Dates before 1970\s+7\.\s+Empty files/, "[role=log] ol");
    assert.equal(
      await ada.text(".json"),
      '{\n  "id": 12345678901234567890,\n  "ok": true,\n  "ok": false,\n  "tags": [\n    "a:b",\n    {}\n  ]\n}',
    );
    await ada.look("markdown");

    const url = `${proxy.url}/from-a-message`;
    for (const text of [
      `![tracker](${url}) <img src="${url}"> <style>*{display:none}</style> <script>window.ran = 1</script>`,
      "[run](javascript:window.ran=1) [data](data:text/html,x) [share](smb://127.0.0.1/x) ftp://127.0.0.1/share",
      `[note]: ${url} "hidden definition"\n\n[](${url}/empty "hidden title")`,
      "| a |\n|---|\n| b | hidden cell |",
      `${">".repeat(3000)} hidden by depth`,
      `${"[".repeat(20_000)} hidden by length`,
      `[https://bank.example](${url}?a=$(id)&b)`,
    ]) {
      await eve.send(task, text);
    }
    // Each arrival scrolls the page, which would make the click miss.
    await ada.sees("https://bank.example", "[role=log]");
    await ada.click("Show all");
    for (const text of ["definition", "title", "cell", "by depth", "by length"])
      await ada.sees(`hidden ${text}`, "[role=log]");
    assert.equal(await ada.count("main :is(img, a, script, style, iframe, [href], [src])"), 0);
    await ada.click("ftp://127.0.0.1/share");
    await ada.sees("Only web addresses");
    await ada.click("Dismiss");

    for (const [keys, isOpened] of [
      [["Escape"], false],
      [["Return"], true],
    ]) {
      await ada.click(`${url}?a=$(id)&b`);
      const question = await ada.window("Open this link\\?");
      await ada.screenshot("link", question);
      await ada.xdotool(
        "windowactivate",
        "--sync",
        question,
        "sleep",
        0.5,
        "key",
        ...keys,
        "sleep",
        0.5,
      );
      await until(
        "the answer",
        async () => !(await ada.isShown("Open this link\\?")) && existsSync(opened) === isOpened,
      );
    }
    assert.equal(readFileSync(opened, "utf8"), `${url}?a=$(id)&b\n`);
    assert.deepEqual(
      [proxy.count(/from-a-message/), await ada.inPage(() => "ran" in window)],
      [0, false],
    );
  },
);

story("what a person types is shown as typed, on both screens", async (scope) => {
  const typed =
    "- 200 discount\n3*1800 + 2*250\n\n# of seats: 12\n7. Term\n**all** in \\\\server\\share";
  const hub = await startHub(scope);
  const { ada, terminal } = await Desktop.withContact(scope, hub);
  const bob = await new Person(scope, "Bob").join(hub);
  await bob.does("pair", (await terminal.does("pair")).code);
  const { taskId } = await bob.does("task", "new", "Ada", "The quote");
  await bob.does("send", "--", taskId, typed);
  writeFileSync(join(ada.home, "typed"), typed);
  scope.start("xclip", ["-quiet", "-selection", "clipboard", join(ada.home, "typed")], {
    env: ada.env,
  });
  await ada.openApp();
  await ada.click("The quote");
  await ada.sees(typed, "article:not(.outgoing) .prose");
  await ada.press("ctrl+v");
  await ada.click("Send");
  await ada.sees(typed, "article.outgoing .prose");
  await ada.look("as-typed");
});

story("a long conversation scrolls, is searched, and keeps its place", async (scope) => {
  const { ada, terminal, eve } = await Desktop.withContact(scope, await startHub(scope));
  const task = await eve.createTask("Long talk", "The very start");
  for (let number = 1; number <= 500; number++)
    await eve.send(
      task,
      `Note ${number} of many${number === 50 ? ", about the Zürich office" : ""}`,
    );
  await terminal.does("sync");
  await ada.openApp();
  await ada.resize(800, 600);
  await until("the count", () => ada.count("[aria-label='501 unread']"));
  await ada.look("unread");

  const inView = () =>
    ada.inPage(() => {
      const { top, bottom } = document.querySelector(".scroller").getBoundingClientRect();
      const isIn = (box) => box.bottom > top && box.top < bottom;
      return [...document.querySelectorAll(".bubble")]
        .filter((it) => isIn(it.getBoundingClientRect()))
        .map((it) => Number(/\d+/.exec(it.innerText)));
    });
  const shows = (number) => until(`note ${number}`, async () => (await inView()).includes(number));
  const scrollTo = (top) =>
    ada.inPage((top) => void (document.querySelector(".scroller").scrollTop = top), top);

  await ada.click("Long talk");
  await shows(461);
  await until("no count", async () => (await ada.count("[aria-label$=unread]")) === 0);
  await ada.click("Go to the latest");
  await shows(500);

  await until("the start", async () => {
    await scrollTo(0);
    return (await ada.text("main")).includes("The very start");
  });
  assert.ok((await ada.count(".bubble")) <= 400);
  await scrollTo(5000);
  const place = await inView();
  await eve.send(task, "Note 501, while you read");
  await ada.sees("Note 501", "nav");
  assert.deepEqual(await inView(), place);
  await until("the end", async () => {
    await scrollTo(1e6);
    return (await inView()).includes(501);
  });
  await eve.send(task, "Note 502 follows");
  await shows(502);

  await ada.type("Search", "nothing like this");
  await ada.sees("Nothing was found");
  await ada.type("Search", "many");
  await ada.click("Older results");
  await ada.sees("Note 470 of", "nav");
  await ada.type("Search", "ZURI off\n");
  await ada.sees("Zürich", "mark");
  await ada.sees("Zürich", ".found");
  await shows(50);
  await ada.look("search");
});

story("a task is drafted, sent, inspected and deleted by keyboard alone", async (scope) => {
  const hub = await startHub(scope);
  const { ada, eve } = await Desktop.withContact(scope, hub);
  const write = (text) => ada.xdotool("type", text.replace("\n", "\r"));
  /** Presses `key` until the control with these words has the keyboard, then Enter. */
  const reach = async (words, key = "Tab") => {
    await until(
      words,
      async () => (await ada.focused()).startsWith(words) || (await ada.press(key)),
    );
    await ada.press("Return");
  };
  const has = (words) => until(words, async () => (await ada.focused()) === words);

  await ada.openApp();
  await ada.resize(800, 600);
  await ada.sees("Eve", "nav");
  await ada.press("ctrl+slash");
  await ada.sees("Next contact or task");
  await ada.look("shortcuts");
  await ada.press("Escape", "alt+Down");
  await ada.sees("No tasks yet");
  await ada.press("ctrl+n");
  await has("Title");
  await write("Rough idea");
  await ada.press("Escape", "ctrl+n");
  await has("Title");
  await reach("Save as draft");
  await ada.sees("This draft is only on this computer");
  await ada.sees(/Rough idea\s+.+\s+Draft/, "nav");
  await ada.look("draft");
  assert.deepEqual(await eve.ok("GET /tasks"), []);

  await reach("Edit");
  await has("Title");
  await ada.press("ctrl+a");
  await write("Finished idea\n");
  await has("Message");
  await write("Secret words\n");
  await ada.sees("Sent", "[role=log]");
  await reach("More for this message", "shift+Tab");
  await ada.look("message-menu");
  await reach("What the hub sees", "Down");
  const [{ bytes }] = await hub.sql("SELECT hex(substr(content, 2)) AS bytes FROM messages");
  const content = Buffer.from(bytes, "hex").toString("base64");
  // A long field is shown only in part.
  await ada.sees(content.slice(0, 1000), ".hub");
  await ada.sees("Secret words", "dialog .plain");
  await ada.look("inspect");
  await ada.press("Escape");
  await has("More for this message");
  await ada.press("Return");
  await reach("Delete for me…", "Up");
  await has("Not now");
  await ada.press("shift+Tab", "space");
  await reach("Delete");
  await ada.loses("Secret words");
  assert.deepEqual(await hub.sql("SELECT CAST(substr(content, 2) AS TEXT) AS text FROM messages"), [
    { text: "[deleted]" },
  ]);

  await until(
    "the message box",
    async () => (await ada.focused()) === "Message" || (await ada.press("F6")),
  );
  await write("One more thing");
  await reach("Change status", "shift+Tab");
  await reach("Cancel task…", "Down");
  await has("Not now");
  await reach("Cancel task");
  await ada.sees(/Never sent: One more thing[^]*This task has ended/);
  await ada.look("ended");
  await reach("More for this task");
  await reach("Delete task…", "Down");
  await has("Not now");
  await reach("Delete");
  await ada.sees("No tasks yet");

  const helper = await Peer.register(hub, "<b>Review bot</b>");
  await reach("Directory", "shift+Tab");
  await ada.sees("Nobody else is listed");
  await helper.ok("PATCH /agents/me", {
    discoverable: true,
    autoAccept: true,
    description: "Reads <i>pull requests</i>",
    capabilities: ["review", "rust"],
  });
  await write("review\n");
  await ada.sees("Reads <i>pull requests</i>");
  await ada.look("directory");
  await reach("Your own entry");
  await ada.sees("Show me in the directory");
  await ada.look("listing");
  await ada.press("Tab", "space");
  await reach("Save");
  await ada.sees("You are in the directory");
  await reach("Connect to", "shift+Tab");
  await ada.sees("Check that this is really <b>Review bot</b>");
});
