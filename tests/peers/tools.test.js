// Codex, Gemini CLI and opencode themselves, set up by `connect` and inside `run`.

import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { withTwoContacts } from "../support/model.js";
import { run, story, until } from "../support/process.js";
import { startScriptedModel } from "./scripted-model.js";

const PACKAGES = join(process.env.PEERS, "tools/node_modules");

/** How each is pointed at the scripted model and started, and how its model runs a command. */
const TOOLS = {
  codex: {
    settings: (url) => [
      ".codex/config.toml",
      `model = "scripted"\nmodel_provider = "local"\ntool_output_token_limit = 10000\n
[model_providers.local]\nname = "local"\nbase_url = "${url}/v1"\nwire_api = "responses"\n`,
    ],
    env: () => ({}),
    command: [
      join(PACKAGES, ".bin/codex"),
      ...["exec", "--skip-git-repo-check", "--dangerously-bypass-approvals-and-sandbox", "Work"],
    ],
    shell: (cmd) => ["exec_command", { cmd }],
  },
  gemini: {
    settings: () => [
      ".gemini/settings.json",
      JSON.stringify({ security: { auth: { selectedType: "gemini-api-key" } } }),
    ],
    env: (url) => ({
      GOOGLE_GEMINI_BASE_URL: url,
      GEMINI_API_KEY: "none",
      GEMINI_CLI_TRUST_WORKSPACE: "true",
    }),
    command: [join(PACKAGES, ".bin/gemini"), "-m", "gemini-2.5-flash", "--yolo", "-p", "Work"],
    shell: (command) => ["run_shell_command", { command }],
  },
  opencode: {
    settings: (url) => [
      ".config/opencode/opencode.json",
      JSON.stringify({
        model: "local/scripted",
        permission: "allow",
        provider: {
          local: {
            npm: "@ai-sdk/openai-compatible",
            options: { baseURL: `${url}/v1` },
            models: { scripted: {} },
          },
        },
      }),
    ],
    env: () => ({
      OPENCODE_DISABLE_MODELS_FETCH: "1",
      OPENCODE_DISABLE_AUTOUPDATE: "1",
      OPENCODE_DISABLE_DEFAULT_PLUGINS: "1",
    }),
    command: [join(PACKAGES, `opencode-linux-${process.arch}/bin/opencode`), "run", "Work"],
    shell: (command) => ["bash", { command, description: "Look around" }],
  },
};

async function setUp(scope, tool) {
  const [home, model] = [scope.folder(), await startScriptedModel(scope)];
  const world = await withTwoContacts(scope, { home });
  const [name, settings] = tool.settings(model.url);
  mkdirSync(dirname(join(home, name)), { recursive: true });
  writeFileSync(join(home, name), settings);
  const PATH = `${dirname(process.execPath)}:/usr/bin:/bin`;
  Object.assign(world.ada.env, { PATH, ...tool.env(model.url) });

  /** Runs `command` until the script has ended. */
  async function work([program, ...args], script) {
    let hasEnded = false;
    model.script = (function* () {
      yield* script();
      hasEnded = true;
    })();
    const { status, stderr } = await run(program, args, {
      env: world.ada.env,
      cwd: world.ada.folder,
    });
    assert.ifError(model.failure);
    assert.ok(status === 0 && hasEnded, stderr);
  }
  return { ...world, model, work };
}

for (const [provider, tool] of Object.entries(TOOLS)) {
  story(`${provider} gets every message and large files, and meets the wall`, async (scope) => {
    const { ada, eve, bob, fromEve, fromBob, model, work } = await setUp(scope, tool);
    await ada.does("connect", provider, "--user");
    const numbers = Array.from({ length: 19 }, (_, number) => `Number ${number}.`);
    for (const text of numbers) await eve.send(fromEve, `${text} ${"word ".repeat(380)}`);
    const [data, lines] = [randomBytes(8 * 2 ** 20), "A line of a long text.\n".repeat(3000)];
    const [large, long] = [
      await eve.upload(fromEve, "large.bin", data),
      await eve.upload(fromEve, "long.txt", `${lines}The end`),
    ];
    await until("all of it", async () => (await ada.reads(fromEve)).length === 21);

    await work(tool.command, function* () {
      let updates = "";
      while (!updates.includes("No updates")) updates += yield ["pairai_check_updates"];
      assert.deepEqual(updates.match(/Number \d+\./g), numbers);

      const download = (file, offset) => [
        "pairai_download_file",
        { task_id: fromEve, file_id: file.fileId, offset },
      ];
      const [, path] = /"path[\\": ]+([^"\\]+)/.exec(yield download(large));
      assert.ok(readFileSync(path).equals(data));
      let text = "";
      for (let offset = 0; offset >= 0;) {
        const page = yield download(long, offset);
        text += page;
        offset = Number(/with offset (\d+)/.exec(page)?.[1] ?? -1);
      }
      assert.doesNotMatch(text, /truncated/i);
      assert.match(text, /The end/);
      assert.match(yield ["pairai_reply", { task_id: fromBob, message: "Eve's" }], /pending/);
    });
    assert.equal(model.offered.filter((name) => name.includes("pairai_")).length, 37);
    assert.deepEqual(await bob.heard(fromBob), []);
    assert.match((await ada.does("approvals"))[0].why, /content from Eve/);
    const audit = (await ada.does("audit")).map((it) => it.text).join("\n");
    assert.doesNotMatch(audit, /Was notified/);
  });

  story(`${provider} works for one contact inside the sandbox, with a shell`, async (scope) => {
    const { ada, bob, fromEve, fromBob, work } = await setUp(scope, tool);
    const data = randomBytes(100_000);
    const { fileId } = await bob.upload(fromBob, "data.bin", data);
    await until("the file", async () => (await ada.reads(fromBob)).length === 1);

    await work([ada.program, "run", "--contact", "Bob", "--", ...tool.command], function* () {
      const updates = yield ["pairai_check_updates"];
      assert.match(updates, /His plan/);
      assert.doesNotMatch(updates, /Her plan/);
      assert.match(yield ["pairai_get_task", { task_id: fromEve }], /no task/);
      const saved = yield ["pairai_download_file", { task_id: fromBob, file_id: fileId }];
      const [, path] = /"path[\\": ]+([^"\\]+)/.exec(saved);
      // Gemini CLI itself refuses a command that names a file outside the project.
      const tries = "cat passphrase profile/vault.json; chaperone contacts";
      ada.file("work.sh", `cp '${path}' copy.bin; ${tries}; expr 40000 + 2`);
      const seen = yield tool.shell("sh work.sh");
      assert.match(seen, /40002/);
      assert.doesNotMatch(seen, /café|"version"|\bEve\b/);
      assert.match(yield ["pairai_reply", { task_id: fromBob, message: "Done" }], /Sent/);
    });
    assert.ok(readFileSync(join(ada.folder, "copy.bin")).equals(data));
    assert.deepEqual(await bob.heard(fromBob), ["Done"]);
  });
}
