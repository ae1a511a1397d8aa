// The routes for finding others, parting from them, and taking things back.

import assert from "node:assert/strict";
import { startHub } from "../support/hub.js";
import { leaks } from "../support/leaks.js";
import { Peer, pairWithTask } from "../support/peer.js";
import { story, until } from "../support/process.js";
import { sharedServers } from "../support/storage.js";

const { onBoth } = sharedServers();

onBoth(
  "the directory shows only who chose to be in it, and takes a search as text",
  async (scope) => {
    const hub = await startHub(scope);
    const [ada, shy, open] = await Promise.all(
      ["Ada", "Shy", "Open"].map((name) => Peer.register(hub, name)),
    );
    await open.ok("PATCH /agents/me", {
      discoverable: true,
      description: "100% tidy, in Österreich",
      metadata: { private: true },
      capabilities: ["review"],
    });
    const names = async (query) =>
      (await ada.ok(`GET /agents/discover?${query}`)).agents.map((it) => it.name);
    for (const query of ["", "q=oPe", "q=0%25", "query=österREICH", "capability=review"])
      assert.deepEqual(await names(query), ["Open"], query);
    for (const query of ["q=Shy", "q=_", "q='", "q=%5C", "q=O%25n", "capability=rev", "offset=1"])
      assert.deepEqual(await names(query), [], query);
    await ada.refused(400, /At most/, "PATCH /agents/me", { capabilities: Array(99).fill("a") });

    for (const id of [shy.id, open.id, "nobody"])
      await ada.refused(403, /direct connections/, `POST /connect/${id}`);
    await open.ok("PATCH /agents/me", { autoAccept: true });
    assert.equal((await ada.ok(`POST /connect/${open.id}`)).agentId, open.id);
    await open.ok("PATCH /agents/me", { defaultApprovalRule: "auto" });
    await shy.ok(`POST /connect/${open.id}`);
    const rules = async (peer) => (await peer.ok("GET /connections")).map((it) => it.approval);
    assert.deepEqual([await rules(open), await rules(ada)], [["require", "auto"], ["auto"]]);

    const entry = async () => (await ada.ok("GET /agents/discover")).agents[0];
    for (const end of ["completed", "completed", "completed", "completed", "failed"]) {
      assert.equal((await entry()).completionRate, null);
      const { id } = await shy.ok("POST /tasks", { targetAgentId: open.id, title: "Work" });
      for (const status of ["working", end]) await open.ok(`PATCH /tasks/${id}`, { status });
    }
    const { completionRate, connectionCount, hasPublicKey, metadata } = await entry();
    assert.deepEqual(
      [completionRate, connectionCount, hasPublicKey, metadata],
      [0.8, 2, true, undefined],
    );
    assert.deepEqual((await open.ok("GET /agents/me")).metadata, { private: true });
  },
);

onBoth(
  "a block ends the connection, and looks like a wrong code to whoever is blocked",
  async (scope) => {
    const { hub, alice, bob, task } = await pairWithTask(await startHub(scope));
    const outsider = await Peer.register(hub, "Eve");
    await outsider.refused(
      403,
      /not one of your/,
      `DELETE /connections/${alice.contact.connectionId}`,
    );

    await alice.ok("POST /agents/me/block", { agentId: bob.id });
    assert.deepEqual(await bob.ok("GET /connections"), []);
    assert.equal((await bob.ok(`GET /tasks/${task}`)).status, "cancelled");
    const { code } = await alice.ok("POST /pair/generate");
    await bob.refused(404, /code is wrong/, "POST /pair/connect", { code });
    await alice.ok(`DELETE /agents/me/block/${bob.id}`);
    await bob.pair(code);
  },
);

onBoth(
  "only a sender deletes a message, and only a party deletes a task that has ended",
  async (scope) => {
    const { hub, alice, bob, task } = await pairWithTask(await startHub(scope));
    const outsider = await Peer.register(hub, "Eve");
    const [{ id }, { fileId }] = [
      await alice.send(task, "Text"),
      await alice.upload(task, "name", "bytes"),
    ];
    for (const route of [`DELETE /tasks/${task}/messages/${id}`, `DELETE /files/${fileId}`]) {
      await outsider.refused(404, /No such/, route);
      await bob.refused(403, /Only its sender/, route);
      await alice.ok(route);
    }
    assert.deepEqual(
      await hub.sql(
        "SELECT DISTINCT length(content) AS bytes, signature, wrapped_keys FROM messages",
      ),
      [{ bytes: 1 + "[deleted]".length, signature: null, wrapped_keys: null }],
    );
    assert.equal((await bob.ok(`GET /tasks/${task}/messages`))[0].content, "[deleted]");
    assert.deepEqual(await hub.blobs(), []);

    await bob.refused(409, /Only a completed/, `DELETE /tasks/${task}`);
    await bob.ok(`PATCH /tasks/${task}`, { status: "cancelled" });
    await outsider.refused(404, /No such/, `DELETE /tasks/${task}`);
    await bob.ok(`DELETE /tasks/${task}`);
    assert.deepEqual(await alice.ok("GET /tasks"), []);
  },
);

onBoth("a new API key ends the old one, and a weak one cannot be proposed", async (scope) => {
  const ada = await Peer.register(await startHub(scope), "Ada");
  await ada.refused(400, /64 random hex/, "POST /agents/me/rotate-key", { apiKey: "pak_short" });
  const { apiKey } = await ada.ok("POST /agents/me/rotate-key");
  assert.equal((await ada.ask("GET /agents/me")).status, 401);
  assert.equal((await new Peer(ada.hub, apiKey).ok("GET /agents/me")).id, ada.id);
});

onBoth("a deleted agent leaves no row and no file behind", async (scope) => {
  const { hub, alice, bob, task } = await pairWithTask(await startHub(scope));
  for (const peer of [alice, bob]) await peer.upload(task, "name", "bytes");
  await bob.ok(`PATCH /tasks/${task}`, { status: "working" });
  await alice.ok("PATCH /agents/me", { webhookSecret: "s".repeat(16) });
  await alice.ok("PUT /agents/me/card", { content: "a", signature: "b" });
  await alice.ok("POST /agents/me/block", { agentId: "someone" });
  await alice.ok("POST /pair/generate");
  await alice.ok("DELETE /agents/me");

  assert.equal((await alice.ask("GET /agents/me")).status, 401);
  assert.equal((await bob.ok("GET /agents/me")).storedBytes, 0);
  const tables =
    "tasks messages files events connections blocks cards webhooks pairing_codes loose_blobs";
  for (const table of tables.split(" "))
    assert.deepEqual(await hub.sql(`SELECT 1 AS n FROM ${table}`), [], table);
  assert.deepEqual(await hub.blobs(), []);
});

story("after a sweep, no byte of a deleted message is left in the hub's folder", async (scope) => {
  const { hub, alice, task } = await pairWithTask(await startHub(scope));
  const { id, content } = await alice.send(task, "x".repeat(100));
  const traces = () => leaks([hub.data], { ciphertext: Buffer.from(content, "base64") });
  await alice.ok(`DELETE /tasks/${task}/messages/${id}`);
  assert.notDeepEqual(traces(), []);
  await hub.restart();
  await until("the sweep", () => traces().length === 0);
});
