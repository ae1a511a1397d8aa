// Chromium at a phone's size, under WebDriver. It can reach nothing but loopback.

import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Page } from "./page.js";
import { until } from "./process.js";

const { SCREENSHOTS } = process.env;

export class Phone extends Page {
  static async start(scope) {
    const home = scope.folder();
    const env = { PATH: process.env.PATH, HOME: home, TMPDIR: home };
    const driver = scope.start("chromedriver", ["--port=0"], { env });
    const started = () => /successfully on port (\d+)/.exec(driver.output());
    const phone = new Phone();
    phone.base = `http://127.0.0.1:${(await until("the driver", started))[1]}`;
    const options = {
      args: [
        "--headless",
        "--no-sandbox",
        "--disable-gpu",
        "--disable-dev-shm-usage",
        "--no-proxy-server",
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
        `--user-data-dir=${join(home, "browser")}`,
      ],
      mobileEmulation: { deviceMetrics: { width: 390, height: 780, pixelRatio: 1 } },
    };
    const capabilities = { alwaysMatch: { "goog:chromeOptions": options } };
    phone.base += `/session/${(await phone.drive("POST", "/session", { capabilities })).sessionId}`;
    return phone;
  }

  open(url) {
    return this.drive("POST", "/url", { url });
  }

  /** A command of the DevTools protocol. */
  devtools(cmd, params = {}) {
    return this.drive("POST", "/goog/cdp/execute", { cmd, params });
  }

  /** Uses a link, and returns the digits that the phone then shows. */
  async link(link, password) {
    await this.open(link);
    await this.type("A new password, for this device", password);
    await this.type("Once more", password);
    await this.click("Link it");
    return (await this.sees(/\w{4} \w{4} \w{4}/, ".digits"))[0];
  }

  /** Audits what is on screen, in both themes. */
  async look(name) {
    for (const value of ["dark", "light"]) {
      const features = [{ name: "prefers-color-scheme", value }];
      await this.devtools("Emulation.setEmulatedMedia", { features });
      await this.screenshot(`phone-${name}-${value}`);
      await this.audit(`${name}, ${value}`);
    }
  }

  async screenshot(name) {
    if (!SCREENSHOTS) return;
    mkdirSync(SCREENSHOTS, { recursive: true });
    writeFileSync(
      join(SCREENSHOTS, `${name}.png`),
      await this.drive("GET", "/screenshot"),
      "base64",
    );
  }
}
