// A real Secret Service, GNOME Keyring, on a session bus of its own.

import assert from "node:assert/strict";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { run, until } from "./process.js";

const PASSWORD = "login password";

// No service folders, so the bus starts nothing by itself and leaves nothing behind.
const busConfig = (socket) => `<busconfig>
  <type>session</type>
  <listen>unix:path=${socket}</listen>
  <policy context="default">
    <allow send_destination="*" eavesdrop="true"/><allow eavesdrop="true"/><allow own="*"/>
  </policy>
</busconfig>`;

/** A fresh user's session. Its keychain runs once `start` is called. */
export async function startSession(scope) {
  const home = scope.folder();
  const env = {
    PATH: process.env.PATH,
    LANG: "C.UTF-8",
    HOME: home,
    XDG_RUNTIME_DIR: join(home, "run"),
  };
  mkdirSync(env.XDG_RUNTIME_DIR, { mode: 0o700 });
  writeFileSync(join(home, "bus.conf"), busConfig(join(env.XDG_RUNTIME_DIR, "bus")));
  const bus = ["--nofork", "--print-address", `--config-file=${join(home, "bus.conf")}`];
  env.DBUS_SESSION_BUS_ADDRESS = await scope.start("dbus-daemon", bus, { env }).line();

  const ask = (...args) =>
    run("dbus-send", ["--session", "--print-reply", "--dest=org.freedesktop.secrets", ...args], {
      env,
    });
  const service = (method, ...args) =>
    ask("/org/freedesktop/secrets", `org.freedesktop.Secret.Service.${method}`, ...args);
  const LOGIN = "/org/freedesktop/secrets/collection/login";
  let daemon;

  const keychain = {
    /** Starts the keychain, or starts it again, unlocked. */
    async start() {
      await daemon?.stop();
      daemon = scope.start(
        "gnome-keyring-daemon",
        ["--foreground", "--unlock", "--components=secrets"],
        { env },
      );
      daemon.stdin.end(PASSWORD);
      await until("the keychain", async () =>
        (await service("ReadAlias", "string:default")).stdout.includes(LOGIN),
      );
    },
    stop: () => daemon.stop(),
    async lock() {
      assert.equal((await service("Lock", `array:objpath:${LOGIN}`)).status, 0);
    },
    /** Unlocks it in place, as typing the password into its prompt would. */
    async unlock() {
      const { status, stderr } = await run(
        "/usr/bin/python3",
        [join(import.meta.dirname, "unlock-keyring.py"), PASSWORD],
        { env },
      );
      assert.equal(status, 0, stderr);
    },
    clear: () => run("secret-tool", ["clear", "service", "chaperone"], { env }),
    /** What Chaperone has stored, as another program reads it. */
    async secrets() {
      const { stdout } = await run("secret-tool", ["search", "--all", "service", "chaperone"], {
        env,
      });
      return [...stdout.matchAll(/^secret = (.*)$/gm)].map(([, text]) => {
        const bytes = Buffer.from(text, "base64");
        return { storeKey: bytes.subarray(1, 33), privateKey: bytes.subarray(33) };
      });
    },
  };
  return { home, env, keychain };
}
