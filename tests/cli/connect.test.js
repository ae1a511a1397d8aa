// Writing AI tools' configs, and leaving the rest of each as it was.

import assert from "node:assert/strict";
import {
  chmodSync,
  existsSync,
  lstatSync,
  mkdirSync,
  readFileSync,
  readdirSync,
  statSync,
  symlinkSync,
} from "node:fs";
import { join } from "node:path";
import { startHub } from "../support/hub.js";
import { Model, supervised } from "../support/model.js";
import { Person } from "../support/person.js";
import { binary, story } from "../support/process.js";

/** Each tool's config in a project and for the user, and its table of servers. */
const PLACES = {
  claude: ["project/.mcp.json", ".claude.json", "mcpServers"],
  gemini: ["project/.gemini/settings.json", ".gemini/settings.json", "mcpServers"],
  cursor: ["project/.cursor/mcp.json", ".cursor/mcp.json", "mcpServers"],
  copilot: ["project/.vscode/mcp.json", ".config/Code/User/mcp.json", "servers"],
  windsurf: [
    ".codeium/windsurf/mcp_config.json",
    ".codeium/windsurf/mcp_config.json",
    "mcpServers",
  ],
  codex: ["project/.codex/config.toml", ".codex/config.toml", null],
  amazonq: ["project/.amazonq/mcp.json", ".aws/amazonq/mcp.json", "mcpServers"],
  kiro: ["project/.kiro/settings/mcp.json", ".kiro/settings/mcp.json", "mcpServers"],
  "claude-desktop": [...Array(2).fill(".config/Claude/claude_desktop_config.json"), "mcpServers"],
  opencode: ["project/opencode.json", ".config/opencode/opencode.json", "mcp"],
  "copilot-cli": ["project/.github/mcp.json", ".copilot/mcp-config.json", "mcpServers"],
  antigravity: ["project/.agents/mcp_config.json", ".gemini/config/mcp_config.json", "mcpServers"],
};

story("each tool is set up and removed, and a second run changes nothing", async (scope) => {
  const ada = new Person(scope, "Ada");
  const home = ada.folder;
  mkdirSync((ada.folder = join(home, "project")));
  for (const [provider, [project, user, table]] of Object.entries(PLACES)) {
    for (const [flags, name] of [
      [[], project],
      [["--user"], user],
    ]) {
      const path = join(home, name);
      assert.equal((await ada.does("connect", provider, ...flags)).path, path);
      const text = readFileSync(path, "utf8");
      if (table) {
        const entry = JSON.parse(text)[table].chaperone;
        const [command, ...args] = table === "mcp" ? entry.command : [entry.command, ...entry.args];
        const env = table === "mcp" ? entry.environment : entry.env;
        assert.deepEqual(
          [command, args.slice(0, 3), env],
          [binary("chaperone"), ["serve", "--provider", provider], { CHAPERONE_HOME: ada.profile }],
        );
      } else {
        assert.match(
          text,
          /^\[mcp_servers\.chaperone\]\ncommand = ".*chaperone"\nargs = \["serve",.*\n\n\[mcp_servers\.chaperone\.env\]\n/,
        );
      }
      const { mtimeMs } = statSync(path);
      assert.equal((await ada.does("connect", provider, ...flags)).changed, false);
      assert.equal(statSync(path).mtimeMs, mtimeMs);
      assert.equal((await ada.does("connect", provider, ...flags, "--remove")).changed, true);
      assert.doesNotMatch(readFileSync(path, "utf8"), /chaperone/);
      assert.equal((await ada.does("connect", provider, ...flags, "--remove")).changed, false);
    }
  }
  assert.equal((await ada.does("connect", " VS Code")).provider, "copilot");
  ada.env.CODEX_HOME = join(home, "elsewhere");
  assert.equal(
    (await ada.does("connect", "codex", "--user")).path,
    join(home, "elsewhere/config.toml"),
  );
  ada.env.GEMINI_CLI_HOME = join(home, "elsewhere");
  assert.equal(
    (await ada.does("connect", "gemini", "--user")).path,
    join(home, "elsewhere/.gemini/settings.json"),
  );
  assert.match((await ada.does("connect", "codex")).note, /trust the folder/);
  assert.match((await ada.does("connect", "claude")).note, /development-channels server:chaperone/);

  // The first release wrote to a file that Amazon Q's command line does not read.
  const mcpServers = { chaperone: { env: { CHAPERONE_HOME: ada.profile } } };
  const former = ada.file(".amazonq/default.json", JSON.stringify({ mcpServers }));
  assert.equal((await ada.does("connect", "amazonq", "--remove")).changed, true);
  assert.doesNotMatch(readFileSync(former, "utf8"), /chaperone/);
  assert.ok(!existsSync(ada.profile));
});

story("another profile's entry is neither replaced nor removed unasked", async (scope) => {
  const ada = await new Person(scope, "Ada").join(await startHub(scope));
  const { path } = await ada.does("connect", "opencode");
  const first = readFileSync(path, "utf8");
  ada.env.CHAPERONE_HOME = join(ada.folder, "second");
  for (const flags of [[], ["--remove"]])
    await ada.fails(/connected to another profile.*--force/, "connect", "opencode", ...flags);
  assert.equal(readFileSync(path, "utf8"), first);
  assert.match((await ada.does("connect", "opencode", "--force")).note, /was for the profile/);
  assert.match(readFileSync(path, "utf8"), /second/);
});

story("comments, other entries, encoding, links and permissions survive", async (scope) => {
  const ada = new Person(scope, "Ada");
  const json =
    '// Mine\n{\n\t"z": 1.50, /* café */\n\t"mcpServers": {\n\t\t"other": { "command": "x" }, // Keep\n\t},\n}\n';
  const toml =
    "# Mine\nmodel = \"x\" # café\n\n[mcp_servers.other]\ncommand = 'x'\n\n[tui]\nz = 1\n";
  const forms = [
    (text) => Buffer.from(text),
    (text) => Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`),
    (text) => Buffer.from(`\ufeff${text}`, "utf16le"),
  ];
  for (const folder of [".cursor", ".codex"]) mkdirSync(join(ada.folder, folder));
  for (const [provider, name, text] of [
    ["cursor", ".cursor/mcp.json", json],
    ["codex", ".codex/config.toml", toml],
  ]) {
    const link = join(ada.folder, name);
    symlinkSync(join(ada.folder, provider), link);
    for (const form of forms) {
      chmodSync(ada.file(provider, form(text)), 0o640);
      const { backup } = await ada.does("connect", provider);
      assert.deepEqual(readFileSync(backup), form(text));
      assert.equal((await ada.does("connect", provider)).changed, false);
      await ada.does("connect", provider, "--remove");
      assert.deepEqual(readFileSync(link), form(text), readFileSync(link, "utf8"));
      assert.deepEqual(
        [lstatSync(link).isSymbolicLink(), statSync(link).mode & 0o777],
        [true, 0o640],
      );
    }
  }

  const mine = { command: "old", timeout: 5, env: { A: "1" } };
  const path = ada.file(
    ".mcp.json",
    JSON.stringify({ mcpServers: { chaperone: mine, "pairai-channel": {} } }),
  );
  assert.match((await ada.does("connect", "claude")).note, /PairAI's entry/);
  const { command, timeout, env } = JSON.parse(readFileSync(path)).mcpServers.chaperone;
  assert.deepEqual([command, timeout, env.A], [binary("chaperone"), 5, "1"]);
});

story("a config that cannot be read is refused untouched", async (scope) => {
  const ada = new Person(scope, "Ada");
  for (const [cause, content] of [
    [/syntax error in line 2/, '{\n"token": "hunter2" "b": 1}'],
    [/something else/, '{"mcpServers": []}'],
    [/something else/, "[]"],
    [/not UTF-8/, Buffer.from('{"caf\xe9": 1}', "latin1")],
    [/syntax error/, "[".repeat(100_000)],
  ]) {
    const path = ada.file(".mcp.json", content);
    await ada.fails(cause, "connect", "claude");
    assert.deepEqual(readFileSync(path), Buffer.from(content));
  }
  assert.deepEqual(readdirSync(ada.folder).sort(), [".mcp.json", "passphrase"]);
  assert.doesNotMatch(ada.log, /hunter2/);
  ada.file(".mcp.json", "");
  assert.equal((await ada.does("connect", "claude")).changed, true);
});

story("the entry starts a supervised server, even among PairAI's variables", async (scope) => {
  const { hub, ada, eve, task } = await supervised(scope);
  const { path } = await ada.does("connect", "claude");
  const entry = JSON.parse(readFileSync(path)).mcpServers.chaperone;
  const inherited = {
    PAIRAI_HUB_URL: hub.url,
    PAIRAI_AGENT_CRED: eve.apiKey,
    PAIRAI_KEY_FILE: eve.install(scope.folder()),
  };
  const model = await Model.start(scope, { ...entry, env: { ...entry.env, ...inherited } });
  await model.asks("reply", { task_id: task, message: "Hello" });
});
