// The Debian packages, made from this build and unpacked outside the checkout.

import assert from "node:assert/strict";
import { chmodSync, existsSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { ROOT, run, story } from "../support/process.js";

story(
  "each package has what it should, and does its job for a user who is not root",
  async (scope) => {
    const must = async (command, args, options) => {
      const { status, stdout, stderr } = await run(command, args, options);
      assert.equal(status, 0, stdout + stderr);
      return stdout;
    };
    const made = await must(join(ROOT, "scripts/package"), [], {
      env: { BUILD: "debug", ...process.env },
    });
    const [app, hub] = made.trim().split("\n");
    const [root, home] = [scope.folder(), scope.folder()];
    for (const file of [app, hub]) await must("dpkg-deb", ["-x", file, root]);
    assert.match(await must("dpkg-deb", ["-f", app, "Depends"]), /libwebkit2gtk-4\.1/);
    assert.doesNotMatch(await must("dpkg-deb", ["-f", hub, "Depends"]), /gtk|dbus|glib2|x11/);
    for (const file of [app, hub]) rmSync(file);

    const share = (path) => join(root, "usr/share", path);
    await must("desktop-file-validate", [share("applications/chaperone-desktop.desktop")]);
    for (const path of [
      "icons/hicolor/256x256/apps/chaperone.png",
      "man/man1/chaperone-file-send.1.gz",
      "man/man1/chaperone-hub.1.gz",
      "chaperone/device/index.html",
      "chaperone-hub/device/worker.js",
    ]) {
      assert.ok(existsSync(share(path)), path);
    }
    assert.match(
      readFileSync(share("doc/chaperone/copyright"), "utf8"),
      /^svelte [^]*^tokio |^tokio [^]*^svelte /m,
    );
    const complete = `. "$0"; COMP_WORDS=(chaperone doc); COMP_CWORD=1; _chaperone chaperone doc chaperone; echo $COMPREPLY`;
    assert.equal(
      await must("bash", ["-c", complete, share("bash-completion/completions/chaperone")]),
      "doctor\n",
    );

    chmodSync(root, 0o755);
    chmodSync(home, 0o777);
    const user = process.getuid() === 0 ? { uid: 65534, gid: 65534 } : {};
    const options = { ...user, cwd: home, env: { HOME: home, TMPDIR: home } };
    const program = (name) => join(root, "usr/bin", name);
    const server = scope.start(
      program("chaperone-hub"),
      ["--listen", "127.0.0.1:0", "--data", "hub"],
      options,
    );
    const url = (await server.line()).replace("listening on ", "");
    await must(program("chaperone"), ["init", "Ada", "--hub", url, "--level", "file"], options);
    assert.ok(JSON.parse(await must(program("chaperone"), ["--json", "demo"], options)).size > 0);
    assert.match(
      await must(program("chaperone-desktop"), ["--version"], options),
      /^chaperone-desktop \d/,
    );
  },
);
