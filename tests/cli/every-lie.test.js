// A hub that behaves, and then tells one lie: about each field of each reply in turn.

import assert from "node:assert/strict";
import { privateDecrypt } from "node:crypto";
import { cpSync, readFileSync, rmSync, truncateSync } from "node:fs";
import { putBlob } from "../support/files.js";
import { found } from "../support/leaks.js";
import { Model } from "../support/model.js";
import { OAEP, Peer, keyPair } from "../support/peer.js";
import { Person, gathering } from "../support/person.js";
import { story, until } from "../support/process.js";

const FORGERY = "forgery";

/** Bob, with news from `contact` in an old task and a new one, and from a bystander. */
async function setting(scope, contact) {
  const { hub, proxy, people } = await gathering(scope, [
    "Bob",
    ...(contact === "stock" ? [] : ["Alice"]),
  ]);
  const [bob, alice] = people;
  const [pia, cy] = [await bob.meet(hub, "Pia"), await bob.meet(hub, "Cy")];
  const them = alice
    ? {
        id: alice.agentId,
        task: async (title) => (await alice.does("task", "new", "Bob", title)).taskId,
        send: (task, text) => alice.does("send", task, text),
        file: (task, name) => alice.does("file", "send", task, alice.file(name, "Content")),
      }
    : {
        id: pia.id,
        task: (title) => pia.createTask(title),
        send: (task, text) => pia.send(task, text),
        file: (task, name) => pia.upload(task, name, "Content"),
      };
  const [old, aside] = [await them.task("Old"), await cy.createTask("Aside")];
  await bob.does("verify", them.id, (alice ?? pia).fingerprint);
  await bob.does("--offline", "send", old, "secret of Bob's");
  await them.send(old, "First");
  await them.file(old, "file.txt");
  const fresh = await them.task("New");
  await cy.send(aside, "Not held up");
  return { hub, proxy, bob, them, cy, old, fresh, aside };
}

/** The path of every field in `value`, and of every field inside those. */
const fields = (value, path = []) =>
  Object.entries(value).flatMap(([name, inner]) => [
    [...path, name],
    ...(inner?.constructor === Object && name !== "data" ? fields(inner, [...path, name]) : []),
  ]);

function withField(object, [name, ...rest], change) {
  return {
    ...object,
    [name]: rest.length ? withField(object?.[name], rest, change) : change(object?.[name]),
  };
}

for (const contact of ["stock", "Chaperone"]) {
  story(
    `no field that is changed, removed or repeated does harm (${contact})`,
    async (scope, test) => {
      const { proxy, bob, them, cy, old, fresh, aside } = await setting(scope, contact);
      const [snapshot, impostor] = [`${bob.profile}-before`, keyPair()];
      cpSync(bob.profile, snapshot, { recursive: true });
      const changed = (value, name) =>
        ({
          publicKey: impostor.publicKey,
          senderAgentId: bob.agentId,
          initiatorAgentId: cy.id,
          agentId: "someone-else",
          taskId: aside,
          status: "completed",
          contentType: "text",
          cursor: 2 ** 52,
        })[name] ??
        { boolean: !value, number: value + 7 }[typeof value] ??
        FORGERY;

      /** Runs one sync from the snapshot, in which what Bob writes never reaches the hub. */
      async function syncWith(route, lie) {
        rmSync(bob.profile, { recursive: true });
        cpSync(snapshot, bob.profile, { recursive: true });
        const [start, replies] = [proxy.requests.length, []];
        proxy.intercept = async (request, forward) => {
          const isRead = request.route.startsWith("GET");
          const reply = isRead
            ? await forward()
            : { body: JSON.stringify({ id: "taken", ok: true }) };
          if (!route.test(request.route)) return reply;
          replies.push(JSON.parse(reply.body));
          return { json: lie(replies.at(-1)) };
        };
        await bob.run(["sync"]);
        return {
          reply: replies[0],
          written: proxy.requests.slice(start).filter((it) => /^POST \/tasks/.test(it.route)),
        };
      }

      async function check(what, written, mayStallAll) {
        const show = (task) => bob.does("--offline", "task", "show", task);
        const tasks = await bob.does("--offline", "task", "list");
        const genuine = {
          [old]: ["Old", them.id],
          [fresh]: ["New", them.id],
          [aside]: ["Aside", cy.id],
        };
        for (const task of tasks.filter((it) => it.delivery !== "rejected")) {
          assert.deepEqual([task.title, task.contact], genuine[task.taskId], what);
          if (contact === "Chaperone") assert.equal(task.status, "submitted", what);
        }
        const { messages } = await show(old);
        const said = messages
          .filter((it) => /text|file/.test(it.kind) && it.body)
          .map((it) => `${it.from} ${it.body}`);
        const possible = [
          `${bob.agentId} secret of Bob's`,
          `${them.id} First`,
          `${them.id} file.txt`,
        ];
        assert.deepEqual(
          said,
          possible.filter((it) => said.includes(it)),
          what,
        );
        assert.ok(!JSON.stringify([tasks, messages.map((it) => it.body)]).includes(FORGERY), what);
        if (!mayStallAll) assert.equal(tasks.find((it) => it.taskId === aside).unread, 2, what);
        for (const { body } of written) {
          const { contentType, encryptedKeys } = JSON.parse(body);
          assert.deepEqual(
            [contentType, Object.keys(encryptedKeys).sort()],
            ["encrypted", [bob.agentId, them.id].sort()],
            what,
          );
          const asImpostor = () =>
            privateDecrypt(
              { key: impostor.privateKey, ...OAEP },
              Buffer.from(encryptedKeys[them.id], "base64"),
            );
          assert.throws(asImpostor, what);
        }
        return said.length + tasks.length;
      }

      const isTheirs = (it) => it.agentId === them.id;
      const inList = (pick, list = (it) => it, put = (_, it) => it) => ({
        part: (reply) => list(reply).find(pick),
        change: (reply, lie) =>
          put(
            reply,
            list(reply).flatMap((it, at, all) => (all.findIndex(pick) === at ? lie(it) : it)),
          ),
      });
      const whole = { part: (reply) => reply, change: (reply, lie) => [lie(reply)].flat()[0] };
      const oldMessages = new RegExp(`^GET /tasks/${old}/messages`);
      const targets = [
        ["events", /^GET \/events\?/, whole, true],
        [
          "an event",
          /^GET \/events\?/,
          inList(
            () => true,
            (it) => it.events,
            (reply, events) => ({ ...reply, events }),
          ),
        ],
        ["a connection", /^GET \/connections/, inList(isTheirs)],
        ["a known task", new RegExp(`^GET /tasks/${old}$`), whole],
        ["a new task", new RegExp(`^GET /tasks/${fresh}$`), whole],
        ["a message", oldMessages, inList(() => true)],
        ["a file's message", oldMessages, inList((_, at) => at === 1)],
        ["a receipt", /^POST .*messages/, whole],
      ];
      let told = 0;
      for (const [name, route, { part, change }, mayStallAll] of targets) {
        const honest = await syncWith(route, (it) => it);
        assert.equal(await check(name, honest.written), 6, "with no lie, all of it arrives");
        const lies = fields(part(honest.reply)).flatMap((path) => [
          [`${path} changed`, (it) => withField(it, path, (value) => changed(value, path.at(-1)))],
          [`${path} removed`, (it) => withField(it, path, () => undefined)],
        ]);
        for (const [what, lie] of [
          ...lies,
          ["repeated", (it) => [it, it, { ...it, id: "again" }]],
        ]) {
          const { written } = await syncWith(route, (reply) => change(reply, lie));
          await check(`${name}: ${what}`, written, mayStallAll);
          told++;
        }
      }
      test.diagnostic(`${told} lies`);
    },
  );
}

story("nor does any field of the replies to other commands", async (scope, test) => {
  const { hub, proxy, bob, them, old } = await setting(scope, "Chaperone");
  const stranger = await Peer.register(hub, "Stranger");
  await stranger.ok("PATCH /agents/me", { discoverable: true, description: "About" });
  await bob.does("sync");
  const before = await bob.does("contacts");
  const snapshot = `${bob.profile}-before`;
  cpSync(bob.profile, snapshot, { recursive: true });
  const { code } = await stranger.ok("POST /pair/generate");
  const [large, start] = [bob.file("large.bin", ""), proxy.requests.length];
  truncateSync(large, 29 << 20);
  let told = 0;
  for (const [route, ...command] of [
    [/pair\/generate/, "pair"],
    [/pair\/connect/, "pair", code],
    [/discover/, "directory", "search"],
    [/^GET \/agents\/me$/, "directory", "me"],
    [/^POST .*files$/, "file", "send", old, bob.file("secret name.txt", "secret content")],
    [/^PATCH \/tasks/, "task", "status", old, "working"],
    [/^GET \/hub/, "file", "send", old, large],
  ]) {
    // The first answers are played back, so that the hub is the same for each lie.
    const answers = new Map();
    const attempt = async (lie) => {
      rmSync(bob.profile, { recursive: true });
      cpSync(snapshot, bob.profile, { recursive: true });
      proxy.intercept = async (request, forward) => {
        if (command.at(-1) === large && /^POST/.test(request.route))
          return { status: 400, json: { error: "No" } };
        if (!route.test(request.route)) return;
        if (!answers.has(route)) answers.set(route, JSON.parse((await forward()).body));
        return { json: lie(answers.get(route)) };
      };
      const { status, stdout, stderr } = await bob.run(command);
      assert.ok(status === 0 || /^error: .+\n.+/m.test(stderr), stderr);
      assert.ok(!(stdout + stderr).includes("\x1b"), "an escape has reached the terminal");
      const contacts = await bob.does("--offline", "contacts");
      assert.deepEqual(contacts.slice(0, before.length), before);
      assert.ok(contacts.slice(before.length).every((it) => it.trust === "pinned"));
    };
    await attempt((it) => it);
    for (const path of fields(answers.get(route))) {
      const changed = (value) =>
        typeof value === "number" ? -1 : /id$/i.test(path.at(-1)) ? them.id : "\x1b[2J";
      for (const change of [changed, () => undefined])
        await attempt((it) => withField(it, path, change));
      told += 2;
    }
  }
  const sent = Buffer.concat(proxy.requests.slice(start).map((it) => it.body ?? Buffer.of()));
  assert.deepEqual(found(sent, { name: "secret name", content: "secret content" }), []);
  test.diagnostic(`${told} lies`);
});

story("nor does any field of a registration", async (scope, test) => {
  const { proxy } = await gathering(scope, []);
  let told = 0;
  for (const route of [/^GET \/agents\/challenge$/, /^POST \/agents$/]) {
    let honest;
    proxy.rewrite(route, (reply) => (honest = reply));
    await new Person(scope, "Ada").join(proxy);
    for (const path of fields(honest)) {
      for (const lie of [(it) => (typeof it === "number" ? 99 : "\x1b[2J\r\n"), () => undefined]) {
        proxy.rewrite(route, (reply) => withField(reply, path, lie));
        const ada = new Person(scope, "Ada");
        const { status, stdout, stderr } = await ada.run(["init", "Ada", "--hub", proxy.url]);
        assert.ok(!(stdout + stderr).includes("\x1b"), "an escape has reached the terminal");
        proxy.intercept = null;
        if (status !== 0) {
          assert.match(stderr, /^error: .+\n.+/m);
          await ada.fails(/not set up|chaperone init/, "status");
        } else {
          assert.equal((await ada.does("status")).name, "Ada");
          await ada.does("pair");
        }
        told++;
      }
    }
  }
  test.diagnostic(`${told} lies`);
});

story("nor does any field of what the hub says about a blob", async (scope, test) => {
  const { hub, proxy, people } = await gathering(scope, ["Bob"]);
  const [[bob], route] = [people, /^GET \/files\/.*\/info$/];
  const pia = await bob.meet(hub, "Pia");
  const task = await pia.createTask("Title");
  const other = await pia.ok(`GET /files/${(await putBlob(pia, task, FORGERY)).id}/info`);
  const refused = [];
  for (const path of fields(other)) {
    const swapped = () => path.reduce((it, name) => it[name], other);
    for (const lie of [swapped, () => FORGERY, () => undefined]) {
      const { id } = await putBlob(pia, task, "Content");
      await pia.send(task, { fileId: id, originalName: "one.txt", mimeType: "text/plain" }, "file");
      proxy.rewrite(route, (reply) => withField(reply, path, lie));
      const { status, stdout, stderr } = await bob.run(["--json", "file", "get", task, id]);
      if (status !== 0) {
        assert.match(stderr, /^error: .+\n.+/m);
        refused.push(path.at(-1));
        continue;
      }
      assert.match(JSON.parse(stdout).path, /\/one.*\.txt$/);
      assert.equal(readFileSync(JSON.parse(stdout).path, "utf8"), "Content");
    }
  }
  for (const vital of ["senderSignature", "encryptedKeys", bob.agentId])
    assert.equal(refused.filter((it) => it === vital).length, 3, vital);
  test.diagnostic(`${fields(other).length * 3} lies`);
});

story("a frame on the socket only says where to look", async (scope) => {
  const { proxy, bob, them, old, aside } = await setting(scope, "stock");
  await bob.daemon();
  await until("the socket", async () => (await bob.does("status")).connection.live);
  const content = { type: "message.created", content: FORGERY, fromAgentId: them.id };
  for (const taskId of [old, aside, "made-up", "../agents/me", 7, null]) {
    proxy.frame(JSON.stringify({ ...content, taskId }));
  }
  proxy.frame("[".repeat(60_000));
  await them.send(old, "After the frames");
  const shown = () => bob.reads(old, "--offline");
  await until("the message", async () => (await shown()).includes("text: After the frames"));
  assert.deepEqual([(await shown()).length, (await bob.does("task", "list")).length], [4, 3]);
});

story("floods and endless replies hold up no other task, and reach no model", async (scope) => {
  const { proxy, bob, them, cy, old, fresh, aside } = await setting(scope, "stock");
  let count = 0;
  const forged = () => ({
    id: `m${count++}`,
    taskId: old,
    senderAgentId: them.id,
    contentType: "text",
    content: FORGERY,
  });
  const endless = (out) => {
    const more = () => out.destroyed || out.write(Buffer.alloc(1 << 20, " "), more);
    more();
  };
  const strangers = Array.from({ length: 600 }, (_, at) => ({ id: 1, taskId: `made-up-${at}` }));
  for (const [number, [cause, route, lie]] of [
    [
      /over 500 messages that are not genuine/,
      `/tasks/${old}/messages`,
      () => ({ json: Array.from({ length: 100 }, forged) }),
    ],
    [/over the limit of 64 MiB/, `/tasks/${old}/messages`, () => ({ stream: endless })],
    [/not JSON|not a task/, `/tasks/${fresh}`, () => ({ body: "[".repeat(100_000) })],
    [
      /over 500 tasks that are not genuine/,
      "/events?",
      ({ events, ...rest }) => ({
        json: { ...rest, events: [...strangers, ...events, { taskId: aside }] },
      }),
    ],
  ].entries()) {
    await cy.send(aside, `Past lie ${number}`);
    await them.send(old, `During lie ${number}`);
    await them.send(fresh, "More");
    proxy.intercept = async (request, forward) =>
      request.route.startsWith(`GET ${route}`)
        ? lie(JSON.parse((await forward()).body))
        : undefined;
    await bob.fails(cause, "sync");
    assert.equal((await bob.reads(aside, "--offline")).at(-1), `text: Past lie ${number}`);
  }
  proxy.intercept = null;
  await bob.does("sync");
  const shown = await bob.reads(old);
  assert.equal(shown.filter((it) => it.startsWith("rejected")).length, 200);
  assert.equal(shown.filter((it) => /During lie|First|file.txt/.test(it)).length, 6);

  await bob.daemon();
  const model = await Model.of(bob);
  await model.says("check_updates");
  await model.says("get_task", { task_id: old });
  assert.deepEqual([/During lie/.test(model.heard), model.heard.includes(FORGERY)], [true, false]);
});

story("a hub that hangs up on one task holds up no other, either way", async (scope) => {
  const { proxy, bob, cy, old, aside } = await setting(scope, "stock");
  proxy.intercept = ({ route }) => (route.includes(old) ? "hang up" : undefined);
  await bob.does("send", aside, "Behind one that is stuck");
  assert.deepEqual(await cy.heard(aside), ["Behind one that is stuck"]);
  assert.ok((await bob.reads(aside)).includes("text: Not held up"));
});

story("a cursor that was led astray finds its way back", async (scope) => {
  const { proxy, bob, them, old, fresh } = await setting(scope, "stock");
  proxy.rewrite(/^GET \/events\?/, () => ({ events: [], cursor: 2 ** 52 }));
  await bob.does("sync");
  proxy.intercept = null;
  await them.send(old, "After");
  await bob.does("sync");
  assert.deepEqual((await bob.reads(old, "--offline")).slice(1), [
    "text: First",
    "file: file.txt",
    "text: After",
  ]);
  assert.equal((await bob.does("--offline", "task", "show", fresh)).title, "New");
});

story("a hub that hides the cards only puts off forward secrecy", async (scope) => {
  const { proxy, people } = await gathering(scope, ["Alice"]);
  proxy.rewrite(/^GET \/connections/, (list) => list.map((it) => ({ ...it, card: undefined })));
  const [alice, bob] = [...people, await new Person(scope, "Bob").join(proxy)];
  await bob.does("pair", (await alice.does("pair")).code);
  const { taskId } = await alice.does("task", "new", "Bob", "Title");
  const { secrecy } = await alice.does("task", "show", taskId);
  await bob.does("send", taskId, "Answer");
  assert.deepEqual(
    [secrecy, (await alice.does("task", "show", taskId)).secrecy],
    ["standard", "partial"],
  );
});
