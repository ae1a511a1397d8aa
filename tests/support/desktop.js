// One person's computer: a screen, a window manager, a keychain, and the real app under WebDriver.

import assert from "node:assert/strict";
import { once } from "node:events";
import { mkdirSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { startSession } from "./keychain.js";
import { binary, run, until } from "./process.js";

/** Set `SCREENSHOTS` to a folder to keep a picture of each screen, and `THEME=dark` for dark ones. */
const { SCREENSHOTS, THEME } = process.env;

export class Desktop {
  static async start(scope) {
    const { home, env, keychain } = await startSession(scope);
    const screen = scope.start("Xvfb", [
      "-displayfd",
      "1",
      "-screen",
      "0",
      "1400x900x24",
      "-dpi",
      "96",
      "-nolisten",
      "tcp",
      "-noreset",
    ]);
    Object.assign(env, {
      DISPLAY: `:${await screen.line()}`,
      CHAPERONE_HOME: join(home, "profile"),
      CHAPERONE_LOG: "debug",
      GTK_THEME: THEME === "dark" ? "Adwaita:dark" : "Adwaita",
      NO_AT_BRIDGE: "1",
      TAURI_WEBVIEW_AUTOMATION: "true",
    });
    scope.defer(() => screen.stop());
    scope.start("openbox", [], { env });
    const desktop = Object.assign(new Desktop(), { scope, home, env, keychain, log: "" });
    await until("the window manager", () => desktop.xdotool("get_num_desktops"));
    return desktop;
  }

  async xdotool(...args) {
    const { status, stdout, stderr } = await run("xdotool", args.map(String), { env: this.env });
    assert.equal(status, 0, stderr);
    return stdout.trim();
  }

  window(title) {
    return until(`the window ${title}`, () =>
      this.xdotool("search", "--onlyvisible", "--name", `^${title}$`),
    );
  }

  async openApp() {
    const probe = createServer();
    await once(probe.listen(0, "127.0.0.1"), "listening");
    const { port } = probe.address();
    await once(probe.close(), "close");
    this.driver = this.scope.start("WebKitWebDriver", ["--host=127.0.0.1", `--port=${port}`], {
      env: this.env,
    });
    this.base = `http://127.0.0.1:${port}`;
    await until("the driver", () => this.#drive("GET", "/status"));
    const alwaysMatch = { "webkitgtk:browserOptions": { binary: binary("chaperone-desktop") } };
    const { sessionId } = await this.#drive("POST", "/session", { capabilities: { alwaysMatch } });
    this.base += `/session/${sessionId}`;
    // Clear of the corner where files are dragged from.
    await this.xdotool("windowmove", await this.window("Chaperone"), 200, 60);
  }

  /** Closes the window as a person does, and waits for the process to end. */
  async closeApp() {
    const window = await this.window("Chaperone");
    const pid = await this.xdotool("getwindowpid", window);
    await this.xdotool("windowactivate", "--sync", window, "key", "alt+F4");
    await until(
      "the app to end",
      async () => !/^[RSD]/.test((await run("ps", ["-o", "state=", pid])).stdout),
    );
    await this.driver.stop("SIGKILL");
    this.log += this.driver.errors();
  }

  async #drive(method, path, body) {
    const reply = await fetch(this.base + path, { method, body: body && JSON.stringify(body) });
    const { value } = await reply.json();
    if (!reply.ok) throw new Error(`${path}: ${value.error}: ${value.message}`);
    return value;
  }

  /** Runs a function in the page, and waits for its result. */
  inPage(work, ...args) {
    return this.#drive("POST", "/execute/sync", { script: `return (${work})(...arguments)`, args });
  }

  /** Finds a control by the words that a person sees, within the dialog if one is open. */
  async #control(selector, words) {
    const find = (selector, words) => {
      const within = document.querySelector("dialog[open]") ?? document;
      const names = (it) => [it.getAttribute("aria-label"), (it.labels?.[0] ?? it).innerText];
      const controls = [...within.querySelectorAll(selector)].filter((it) => !it.disabled);
      return controls.findLast((it) =>
        names(it).some((name) => name?.split("\n").some((line) => line.trim() === words)),
      );
    };
    return `/element/${Object.values(await this.inPage(find, selector, words))[0]}`;
  }

  click(words) {
    return this.#until(`a control "${words}"`, async () => {
      await this.#drive("POST", `${await this.#control("button, input", words)}/click`, {});
      return true;
    });
  }

  /** Replaces a field's text with real key presses. A final "\n" is the Enter key. */
  async type(label, text) {
    const field = await this.#until(`a field "${label}"`, () =>
      this.#control("input, textarea", label),
    );
    await this.#drive("POST", `${field}/clear`, {});
    await this.#drive("POST", `${field}/value`, { text: text.replace(/\n$/, "\uE007") });
  }

  text(selector = "body") {
    const read = (selector) =>
      [...document.querySelectorAll(selector)].map((it) => it.innerText).join("\n");
    return this.inPage(read, selector);
  }

  /** Waits until the page shows `expected`, and returns the match if that is a pattern. */
  sees(expected, selector) {
    return this.#until(String(expected), async () => {
      const text = await this.text(selector);
      return typeof expected === "string" ? text.includes(expected) : expected.exec(text);
    });
  }

  async #until(what, check) {
    try {
      return await until(what, check);
    } catch (error) {
      await this.screenshot("failure");
      error.message += `. The page says:\n${await this.text().catch(String)}`;
      throw error;
    }
  }

  /** Drags files from another program's window, with the X server's pointer, and lets go. */
  async drop(paths, whileHeld) {
    const script = join(import.meta.dirname, "drag-source.py");
    const source = this.scope.start("/usr/bin/python3", [script, ...paths], { env: this.env });
    await this.xdotool(
      "mousemove",
      "--window",
      await this.window("Drag source"),
      40,
      40,
      "sleep",
      0.5,
      "mousedown",
      1,
    );
    for (let step = 1; step <= 6; step++) {
      await this.xdotool("sleep", 0.2, "mousemove", 60 + step * 110, 60 + step * 60);
    }
    // It ends on the message box, where a browser would paste the path as text.
    await this.xdotool(
      "sleep",
      0.2,
      "mousemove",
      "--window",
      await this.window("Chaperone"),
      660,
      690,
    );
    await whileHeld?.();
    await this.xdotool("sleep", 0.2, "mouseup", 1);
    await until("the drop", async () => (await this.text(".overlay")) === "");
    await source.stop();
  }

  /** Types a path into the native dialog with this title, and confirms it. */
  async choose(title, path) {
    const dialog = await this.window(title);
    await this.xdotool(
      "windowactivate",
      "--sync",
      dialog,
      "sleep",
      1,
      "key",
      "ctrl+l",
      "sleep",
      0.3,
      "type",
      path,
    );
    await until(`the dialog ${title} to close`, async () => {
      await this.xdotool("sleep", 0.7, "key", "Return", "sleep", 0.7);
      return this.xdotool("search", "--onlyvisible", "--name", `^${title}$`).then(
        () => false,
        () => true,
      );
    });
  }

  async screenshot(name) {
    if (!SCREENSHOTS) return;
    await sleep(400);
    mkdirSync(SCREENSHOTS, { recursive: true });
    const window = await this.window("Chaperone");
    await run("import", ["-window", window, join(SCREENSHOTS, `${name}.png`)], { env: this.env });
  }
}
