// One person's computer: a screen, a window manager, a keychain, and the real app under WebDriver.

import assert from "node:assert/strict";
import { once } from "node:events";
import { mkdirSync } from "node:fs";
import { createServer } from "node:net";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { startSession } from "./keychain.js";
import { Page } from "./page.js";
import { Person } from "./person.js";
import { binary, run, until } from "./process.js";

/** Set `SCREENSHOTS` to a folder to keep a picture of each screen in each theme. */
const { SCREENSHOTS } = process.env;

export class Desktop extends Page {
  /** With a `computer`, the app runs in that network namespace. */
  static async start(scope, computer) {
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
      GTK_THEME: "Adwaita",
      NO_AT_BRIDGE: "1",
      TAURI_WEBVIEW_AUTOMATION: "true",
    });
    scope.defer(() => screen.stop());
    const desktop = Object.assign(new Desktop(), { scope, home, env, keychain, computer, log: "" });
    // The first key from xdotool makes the X server announce a new keyboard. Openbox then binds its
    // shortcuts again, and misses an Alt+F4 that comes meanwhile. So that key goes before it starts.
    await desktop.xdotool("key", "shift");
    scope.start("openbox", [], { env });
    await until("the window manager", () => desktop.xdotool("get_num_desktops"));
    return desktop;
  }

  /** Ada's desktop with a keychain and a profile, and Eve paired with her. The app is not open yet. */
  static async withContact(scope, hub) {
    const ada = await Desktop.start(scope);
    await ada.keychain.start();
    const terminal = await new Person(scope, "Ada", ada.env).join(hub);
    return { ada, terminal, eve: await terminal.meet(hub, "Eve") };
  }

  /** Starts a tray and a notification service. Returns the way to give `panel.py` its commands. */
  async startPanel() {
    const panel = this.scope.start("/usr/bin/python3", [join(import.meta.dirname, "panel.py")], {
      env: this.env,
    });
    const ask = async (command) => {
      panel.stdin.write(`${command}\n`);
      return JSON.parse(await panel.line());
    };
    await ask("notices");
    return ask;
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

  async isShown(title) {
    const search = ["search", "--onlyvisible", "--name", `^${title}$`];
    return (await run("xdotool", search, { env: this.env })).status === 0;
  }

  /** Presses keys on the X server's keyboard, in the app's window. */
  async press(...keys) {
    await this.xdotool(
      "windowactivate",
      "--sync",
      await this.window("Chaperone"),
      "key",
      "--delay",
      60,
      ...keys,
    );
  }

  /** Goes to a contact, a task or a screen with Ctrl+K. */
  async jump(name) {
    await this.press("ctrl+k");
    await this.type("A contact, a task or a screen", name);
    await this.sees(name, "dialog .places");
    await this.press("Return");
    await this.loses("Jump to");
  }

  async resize(width, height) {
    await this.xdotool("windowsize", "--sync", await this.window("Chaperone"), width, height);
    await until("the new size", () => this.inPage((width) => innerWidth === width, width));
  }

  async openApp(app = binary("chaperone-desktop")) {
    const probe = createServer();
    await once(probe.listen(0, "127.0.0.1"), "listening");
    const { port } = probe.address();
    await once(probe.close(), "close");
    const driver = ["WebKitWebDriver", "--host=127.0.0.1", `--port=${port}`];
    const [command, ...args] = [...(this.computer?.wrap ?? []), ...driver];
    await this.computer?.forward(port);
    this.driver = this.scope.start(command, args, { env: this.env });
    this.base = `http://127.0.0.1:${port}`;
    await until("the driver", () => this.drive("GET", "/status"));
    const alwaysMatch = { "webkitgtk:browserOptions": { binary: app } };
    const { sessionId } = await this.drive("POST", "/session", { capabilities: { alwaysMatch } });
    this.base += `/session/${sessionId}`;
    // Clear of the corner where files are dragged from.
    const window = await this.window("Chaperone");
    await this.xdotool("windowmove", window, 200, 60);
    this.pid = await this.xdotool("getwindowpid", window);
  }

  /** Quits as a person does. */
  async closeApp() {
    await until("the page", () => this.count("main"));
    await this.press("ctrl+q");
    await this.appEnded();
  }

  async appEnded() {
    await until(
      "the app to end",
      async () => !/^[RSD]/.test((await run("ps", ["-o", "state=", this.pid])).stdout),
    );
    await this.driver.stop("SIGKILL");
    this.log += this.driver.errors();
  }

  /**
   * Drags files from another program's window, with the X server's pointer, and lets go over the
   * element `onto`. Without one it ends on the message box, where a browser would paste the path.
   */
  async drop(paths, whileHeld, onto) {
    const place = (onto) => {
      const box = onto && document.querySelector(onto).getBoundingClientRect();
      const point = box ? [box.x + 60, box.y + 12] : [innerWidth * 0.63, innerHeight - 30];
      return point.map((it) => Math.round(it * devicePixelRatio));
    };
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
    await this.xdotool(
      "sleep",
      0.2,
      "mousemove",
      "--window",
      await this.window("Chaperone"),
      ...(await this.inPage(place, onto ?? null)),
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
      return !(await this.isShown(title));
    });
  }

  /** Says yes or no in the native dialog with this title. */
  async answer(title, isYes = true) {
    const pattern = title.replace("?", "\\?");
    const dialog = await this.window(pattern);
    await this.screenshot(title.toLowerCase().match(/\w+/g).join("-"), dialog);
    const key = isYes ? "Return" : "Escape";
    await this.xdotool("windowactivate", "--sync", dialog, "sleep", 0.5, "key", key);
    await until(`the dialog ${title} to close`, async () => !(await this.isShown(pattern)));
  }

  /** Audits what is on screen, in both themes. */
  async look(name) {
    const setTheme = (theme) => void (document.documentElement.dataset.theme = theme);
    const before = await this.inPage(() => document.documentElement.dataset.theme);
    for (const theme of ["light", "dark"]) {
      await this.inPage(setTheme, theme);
      await this.screenshot(`${name}-${theme}`);
      await this.audit(`${name}, ${theme}`);
    }
    await this.inPage(setTheme, before);
  }

  async screenshot(name, window) {
    if (SCREENSHOTS) await this.capture(join(SCREENSHOTS, `${name}.png`), window);
  }

  /** Saves a picture of the window, and returns its path. */
  async capture(path, window) {
    await sleep(300);
    mkdirSync(dirname(path), { recursive: true });
    await run("import", ["-window", window ?? (await this.window("Chaperone")), path], {
      env: this.env,
    });
    return path;
  }
}
