// Schemathesis against the hub's own OpenAPI document, with a fixed seed.

import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { startHub } from "../support/hub.js";
import { form, pairWithTask } from "../support/peer.js";
import { pythonTool, run } from "../support/process.js";
import { sharedServers } from "../support/storage.js";

const { onBoth } = sharedServers();

const { FUZZ_SEED = "1", FUZZ_EXAMPLES = "15" } = process.env;
const CHECKS =
  "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance";

/** These would leave nothing for the other routes to find, so each group gets agents of its own. */
const ENDINGS = [
  "^PATCH /tasks|reject$|^DELETE /(tasks|files)",
  "^DELETE /connections|block|rotate-key$",
  "^DELETE /agents/me$",
];

onBoth("no request gets a 5xx, and every reply fits the document", async (scope) => {
  // It makes up URLs, and none of those may be called.
  const hub = await startHub(scope, { webhooks: "none" });
  const groups = ENDINGS.map((pattern) => ["--include-name-regex", pattern]);
  let tested = 0;
  for (const group of [["--exclude-name-regex", ENDINGS.join("|")], ...groups]) {
    const { alice, bob } = await pairWithTask(hub);
    await bob.ok(`PATCH /connections/${bob.contact.id}`, { approval: "require" });
    const { id: taskId } = await alice.ok("POST /tasks", { targetAgentId: bob.id, title: "Plain" });
    const { fileId } = await bob.ok(`POST /tasks/${taskId}/files`, form("bytes"));
    const ids = {
      taskId,
      fileId,
      messageId: fileId,
      connectionId: bob.contact.id,
      agentId: alice.id,
    };
    const cwd = scope.folder();
    const parameters = Object.entries(ids).map(([name, id]) => `"path.${name}" = "${id}"`);
    writeFileSync(join(cwd, "schemathesis.toml"), ["[parameters]", ...parameters].join("\n"));

    const args = ["run", `${hub.url}/openapi.json`, "--url", `${hub.url}/api/v1`, ...group];
    args.push("--checks", CHECKS, "--seed", FUZZ_SEED, "--max-examples", FUZZ_EXAMPLES);
    args.push("--phases", "coverage,fuzzing", "--header", `Authorization: Bearer ${bob.apiKey}`);
    const { status, stdout, stderr } = await run(pythonTool("st"), args, {
      cwd,
      env: { NO_COLOR: "1" },
    });
    assert.equal(status, 0, stdout + stderr);
    tested += Number(/Tested: (\d+)/.exec(stdout)[1]);
  }
  const { paths } = JSON.parse(await hub.admin("openapi"));
  assert.equal(tested, Object.values(paths).flatMap(Object.keys).length);
  assert.doesNotMatch(hub.log(), /ERROR|panicked/);
});
