// The app's page under WebDriver, used by the words that a person sees.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT, until } from "./process.js";

const AXE = readFileSync(join(ROOT, "node_modules/axe-core/axe.min.js"), "utf8");

/** The field by which WebDriver names an element. */
const ELEMENT = "element-6066-11e4-a52e-4f735466cecf";

export class Page {
  /** The driver's address, and the session's path once there is one. */
  base = "";

  async drive(method, path, body) {
    const reply = await fetch(this.base + path, { method, body: body && JSON.stringify(body) });
    const { value } = await reply.json();
    if (!reply.ok) throw new Error(`${path}: ${value.error}: ${value.message}`);
    return value;
  }

  /** Runs a function in the page, and waits for its result. */
  inPage(work, ...args) {
    return this.drive("POST", "/execute/sync", { script: `return (${work})(...arguments)`, args });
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

  /**
   * The driver first finds where the control is, and then clicks there. If the page moves in between,
   * as when a message arrives, the click is kept from whatever else it hit, and aimed again.
   */
  click(words) {
    const aim = (control) => {
      window.guard = (event) => {
        if (control.contains(event.target)) return removeEventListener("click", window.guard, true);
        event.preventDefault();
        event.stopPropagation();
        window.guard.hasMissed = true;
      };
      addEventListener("click", window.guard, true);
    };
    const hasMissed = () => {
      removeEventListener("click", window.guard, true);
      return window.guard?.hasMissed ?? false;
    };
    return this.#until(`a control "${words}"`, async () => {
      const path = await this.#control("button, input, [role=link]", words);
      await this.inPage(aim, { [ELEMENT]: path.split("/").at(-1) });
      let failure = null;
      await this.drive("POST", `${path}/click`, {}).catch((error) => (failure = error));
      // A click that locks or quits takes the page with it.
      const isMissed = await this.inPage(hasMissed).catch(() => false);
      if (failure) throw failure;
      return !isMissed;
    });
  }

  async rightClick(selector) {
    const origin = await this.inPage((selector) => document.querySelector(selector), selector);
    const actions = [
      { type: "pointerMove", origin, x: 0, y: 0 },
      { type: "pointerDown", button: 2 },
      { type: "pointerUp", button: 2 },
    ];
    await this.drive("POST", "/actions", { actions: [{ type: "pointer", id: "mouse", actions }] });
  }

  /** Replaces a field's text with real key presses. A final "\n" is the Enter key. */
  async type(label, text) {
    const field = await this.#until(`a field "${label}"`, () =>
      this.#control("input, textarea", label),
    );
    await this.drive("POST", `${field}/clear`, {});
    await this.drive("POST", `${field}/value`, { text: text.replace(/\n$/, "\uE007") });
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

  /** Waits until the page no longer shows `text`. */
  loses(text, selector) {
    return this.#until(`"${text}" to go`, async () => !(await this.text(selector)).includes(text));
  }

  /** Picks from a list. */
  pick(label, option) {
    return this.#until(`a list "${label}"`, async () => {
      const list = await this.#control("select", label);
      const found = await this.drive("POST", `${list}/element`, {
        using: "xpath",
        value: `option[.="${option}"]`,
      });
      await this.drive("POST", `/element/${Object.values(found)[0]}/click`, {});
      return true;
    });
  }

  count(selector) {
    return this.inPage((selector) => document.querySelectorAll(selector).length, selector);
  }

  /** The name of whatever has the keyboard. */
  focused() {
    return this.inPage(() => {
      const it = document.activeElement;
      return it.getAttribute("aria-label") ?? (it.labels?.[0] ?? it).innerText.trim();
    });
  }

  /** Fails on anything serious that axe-core finds, and on anything that sticks out sideways. */
  async audit(what) {
    if (!(await this.inPage(() => "axe" in window))) {
      await this.drive("POST", "/execute/sync", { script: `${AXE};return true`, args: [] });
    }
    const faults = await this.inPage(async () => {
      const { violations } = await window.axe.run({ preload: false, resultTypes: ["violations"] });
      const serious = violations.filter(({ impact }) => ["serious", "critical"].includes(impact));
      const scrolls = (it) =>
        it.scrollWidth > it.clientWidth + 1 && getComputedStyle(it).overflowX === "auto";
      return [
        ...serious.flatMap(({ id, nodes }) =>
          nodes.map((it) => `${id}: ${it.html} ${it.failureSummary}`),
        ),
        ...[...document.querySelectorAll("body :not(table)")]
          .filter(scrolls)
          .map((it) => `too wide: ${it.className}`),
      ];
    });
    assert.deepEqual(faults, [], what);
  }

  async #until(what, check) {
    try {
      return await until(what, check);
    } catch (error) {
      await this.screenshot(`failure-${Date.now()}`, "root");
      error.message += `. The page says:\n${await this.text().catch(String)}`;
      throw error;
    }
  }
}
