// Who gets in, and what an outsider can learn.

import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { startHub } from "../support/hub.js";
import { Peer, form, pairWithTask, solve } from "../support/peer.js";
import { Person } from "../support/person.js";
import { story } from "../support/process.js";
import { head, raw } from "../support/sockets.js";
import { sharedServers } from "../support/storage.js";

const { onBoth } = sharedServers();

const OPEN = [
  "GET /agents/challenge",
  "GET /channels/{agentId}/{channelId}",
  "GET /health",
  "GET /hub",
  "GET /openapi.json",
  "GET /ready",
  "POST /agents",
  "POST /agents/recover",
  "POST /agents/revoke",
  "POST /invitations/check",
];

const invited = async (hub, name) => {
  const url = await hub.admin("invite", hub.url);
  return Peer.register({ url }, name);
};

onBoth("every route is tried with no key, and as an outsider", async (scope) => {
  const { hub, alice, bob } = await pairWithTask(await startHub(scope));
  await bob.ok(`PATCH /connections/${bob.contact.id}`, { approval: "require" });
  const { id: taskId } = await alice.ok("POST /tasks", { targetAgentId: bob.id, title: "Private" });
  const { fileId } = await alice.ok(`POST /tasks/${taskId}/files`, form("Private"));
  const real = { taskId, fileId, messageId: fileId, connectionId: bob.contact.id, agentId: bob.id };
  Object.assign(real, { channelId: "phone", uploadId: "Zq81xw" });
  const token = "0a".repeat(16);
  await alice.ok("POST /invitations", { token, lifetimeSeconds: 600 });
  real.invitationId = createHash("sha256").update(token).digest("hex").slice(0, 16);
  const state = () =>
    Promise.all(
      [alice, bob].map(async (it) => ({
        ...(await it.ok("GET /agents/me/export")),
        exportedAt: 0,
      })),
    );
  const before = await state();

  // One body that every route accepts, so that each refusal is for who is asking.
  const bodyFor = (route, ids) => {
    if (route.startsWith("GET")) return undefined;
    if (route.endsWith("/files")) return form("x");
    if (route.includes("/batch/"))
      return { taskId: ids.taskId, tasks: [{ id: ids.taskId }], messages: [{ content: "x" }] };
    const names = { name: "Eve", title: "x", content: "x", signature: "x", alias: "x", code: "x" };
    const file = { filename: "a", mimeType: "b", base64Content: "" };
    const others = { targetAgentId: ids.agentId, agentId: ids.agentId };
    return { ...names, ...file, ...others, status: "cancelled", cost: 1, cursor: 1e9 };
  };
  const invented = Object.fromEntries(Object.keys(real).map((name) => [name, "none"]));
  const { paths } = await new Peer(hub).ok("GET /openapi.json");
  const open = [];
  for (const [path, methods] of Object.entries(paths)) {
    for (const [method, { security }] of Object.entries(methods)) {
      const route = `${method.toUpperCase()} ${path}`;
      for (const prefix of ["", "/api/v1"]) {
        const ask = (peer, ids) => {
          const filled = route
            .replace(" ", ` ${prefix}`)
            .replace(/\{(\w+)}/g, (_, name) => ids[name]);
          return peer.ask(filled, bodyFor(route, ids));
        };
        for (const key of [undefined, `pak_${"0".repeat(64)}`, alice.apiKey.slice(0, -1)]) {
          const { status, body } = await ask(new Peer(hub, key), real);
          if (security)
            assert.deepEqual(
              [status, body],
              [401, { error: "A valid API key is required" }],
              route,
            );
          else
            assert.ok(
              status < 300 ||
                (/\/(recover|revoke|check|\{channelId})$/.test(route) && status === 400),
              route,
            );
        }

        const outsider = await Peer.register(hub, "Eve", { keys: null });
        const reply = await ask(outsider, real);
        const said = JSON.stringify(reply.body);
        for (const secret of [...Object.values(real), alice.id, "Private", "Alice"])
          assert.ok(!said.includes(secret), `${route} told of ${secret}`);
        if (
          path.includes("{") ||
          ["POST /tasks", "POST /batch/messages", "POST /agents/me/block"].includes(route)
        ) {
          const other = await ask(outsider, invented);
          assert.deepEqual([reply.status, reply.body], [other.status, other.body], route);
          assert.ok(
            [403, 404].includes(reply.status) || /block|channels/.test(route),
            `${route}: ${said}`,
          );
          assert.doesNotMatch(said, /route/);
        }
      }
      if (!security) open.push(route);
    }
  }
  assert.deepEqual(open.sort(), OPEN);
  assert.deepEqual(await state(), before);
  assert.equal((await hub.blobs()).length, 1);
});

onBoth("registration takes a proof of work once, and keeps only the key's hash", async (scope) => {
  const hub = await startHub(scope, { limits: true, flags: ["--work", "14"] });
  const nobody = new Peer(hub);
  await nobody.refused(400, /solved challenge/, "POST /agents", { name: "A" });
  const proof = solve(await nobody.ok("GET /agents/challenge"));
  const madeUp = solve({ challenge: "mine", difficulty: 14 });
  await nobody.refused(400, /does not solve/, "POST /agents", {
    name: "A",
    ...madeUp,
    solution: "x",
  });
  await nobody.refused(400, /expired or was already used/, "POST /agents", {
    name: "A",
    ...madeUp,
  });

  const agent = await Peer.register(hub, "A", { proof: { ...proof, description: "Helps" } });
  await nobody.refused(400, /already used/, "POST /agents", { name: "B", ...proof });
  const { publicKey, description } = await agent.ok("GET /api/v1/agents/me");
  assert.deepEqual([publicKey, description], [agent.publicKey, "Helps"]);
  const column = hub.data ? "lower(hex(api_key_hash))" : "encode(api_key_hash, 'hex')";
  assert.deepEqual(await hub.sql(`SELECT ${column} AS hash FROM agents`), [
    { hash: createHash("sha256").update(agent.apiKey).digest("hex") },
  ]);
  await invited(hub, "With no work");
});

onBoth(
  "an invitation is an address that registers one agent, and a closed hub takes none",
  async (scope) => {
    const hub = await startHub(scope, { limits: true });
    await hub.restart("--registration", "invite");
    await new Peer(hub).refused(403, /by invitation/, "POST /agents", { name: "A" });
    const stock = await invited(hub, "Stock");
    assert.equal((await stock.ok("GET /api/v1/agents/me")).name, "Stock");
    await stock.refused(403, /already used/, "POST /agents", { name: "Second" });

    const ada = new Person(scope, "Ada");
    await ada.fails(/by invitation/, "init", "Ada", "--hub", hub.url);
    const invitation = await hub.admin("invite", `${hub.url}/`);
    await ada.does("init", "Ada", "--hub", `Join us at <${invitation}>.`);
    assert.doesNotMatch(JSON.stringify(await ada.does("status")), /invite/);
    await stock.pair((await ada.does("pair")).code);

    const old = { url: await hub.admin("invite", hub.url, "--days", "1") };
    await hub.sql("UPDATE tickets SET expires_at = expires_at - 86400000");
    await new Peer(old).refused(403, /has expired/, "POST /agents", { name: "Late" });
    await hub.restart("--registration", "closed");
    await assert.rejects(invited(hub, "Nobody"), /403 This hub takes no new agents/);
    assert.equal((await stock.ok("GET /connections")).length, 1);
  },
);

onBoth(
  "wrong codes are limited for each agent and address, and right ones are not",
  async (scope) => {
    const hub = await startHub(scope, {
      limits: true,
      flags: ["--work", "0", "--trusted-proxy", "127.0.0.1"],
    });
    const at = async (address) =>
      Object.assign(await Peer.register(hub, "A", { keys: null }), {
        headers: { "x-forwarded-for": address },
      });
    const guesses = async (agent, count) => {
      const guess = () => agent.ask("POST /pair/connect", { code: "JADE-RAVEN-0000" });
      return Promise.all(Array.from({ length: count }, guess));
    };
    const statuses = (replies) => replies.map((it) => it.status).sort();

    const host = await at("192.0.2.1");
    for (let count = 0; count < 12; count++)
      await host.pair((await (await at("192.0.2.1")).ok("POST /pair/generate")).code);
    const replies = await guesses(host, 20);
    assert.deepEqual(statuses(replies), [...Array(10).fill(404), ...Array(10).fill(429)]);
    assert.ok(replies.some(({ headers }) => Number(headers.get("retry-after")) > 60));

    for (let count = 0; count < 9; count++)
      assert.deepEqual(statuses(await guesses(await at("192.0.2.1"), 10)), Array(10).fill(404));
    await hub.restart();
    assert.deepEqual(statuses(await guesses(await at("192.0.2.1"), 1)), [429]);
    assert.deepEqual(statuses(await guesses(await at("192.0.2.2"), 1)), [404]);
    await hub.sql("UPDATE guesses SET expires_at = expires_at - 600000");
    assert.deepEqual(statuses(await guesses(host, 1)), [404]);
  },
);

story("a person who is out of guesses can still send", async (scope) => {
  const hub = await startHub(scope, { limits: true, flags: ["--work", "0"] });
  const ada = await new Person(scope, "Ada").join(hub);
  const eve = await ada.meet(hub, "Eve");
  await hub.sql(`REPLACE INTO guesses VALUES ('${ada.agentId}', 10, ${Date.now() + 600_000})`);
  await ada.fails(/Try again in \d{3} s/, "pair", "JADE-RAVEN-1000");
  assert.equal(
    await eve.status((await ada.does("task", "new", "Eve", "Hello")).taskId),
    "submitted",
  );
});

onBoth("a slow export does not run on into a task whose id has passed to others", async (scope) => {
  const hub = await startHub(scope);
  const [{ alice: eve, bob: mate }, { alice, bob }] = [
    await pairWithTask(hub),
    await pairWithTask(hub),
  ];
  const create = (from, to, id) => from.ok("POST /tasks", { id, targetAgentId: to.id, title: "x" });
  await create(eve, mate, "long");
  for (let count = 0; count < 12; count++)
    await eve.ok("POST /tasks/long/messages", { content: "!".repeat(4e6) });
  await create(eve, mate, "weekly");
  const reader = await raw(scope, hub, head(eve, "GET /agents/me/export", { connection: "close" }));
  await new Promise((done) => reader.socket.once("data", () => done(reader.socket.pause())));

  await eve.ok("PATCH /tasks/weekly", { status: "cancelled" });
  await eve.ok("DELETE /tasks/weekly");
  await create(alice, bob, "weekly");
  await alice.ok("POST /tasks/weekly/files", form("x"));
  reader.socket.resume();
  const text = await reader.ended;
  assert.deepEqual([text.includes('"events":'), text.includes(alice.id)], [true, false]);
});
