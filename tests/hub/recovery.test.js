// A hub that has gone back to a backup takes back the accounts and connections that it had certified.

import assert from "node:assert/strict";
import { constants, createHash, sign } from "node:crypto";
import { join } from "node:path";
import { admin, startHub } from "../support/hub.js";
import { Peer, keyPair, pairWithTask } from "../support/peer.js";
import { sharedServers } from "../support/storage.js";

const { onBoth } = sharedServers();

const [ACCOUNT, CONNECTION] = ["POST /agents/recover", "POST /connections/recover"];
const card = { content: "{}", signature: "x" };

/** Backs the hub up. The function that it returns starts a new hub from that backup. */
async function backUp(scope, hub) {
  const folder = join(scope.folder(), "backup");
  await hub.admin("backup", folder);
  return async () => {
    const storage = await scope.storage();
    await admin(storage, "restore", folder);
    return startHub(scope, { storage });
  };
}

/** The request that would put back this agent's account as it is now. */
async function recoveryOf(agent, signers = [agent]) {
  const { certificate } = await agent.ok("PUT /agents/me/card", card);
  const signatures = signers.map(({ privateKey }) => {
    const key = { key: privateKey, padding: constants.RSA_PKCS1_PSS_PADDING, saltLength: 32 };
    const digest = createHash("sha256").update(certificate).digest("hex");
    const statement = Buffer.from(`chaperone recovery 1\n${digest}`);
    return sign("sha256", statement, key).toString("base64");
  });
  return { certificate, apiKey: agent.apiKey, card, signatures };
}

async function connectionOf(agent) {
  const [{ certificate }] = await agent.ok("GET /connections?cards=true");
  return { certificate };
}

onBoth("after a restore the revision is lower, and event ids are higher", async (scope) => {
  const { hub, alice, bob, task } = await pairWithTask(await startHub(scope));
  const restore = await backUp(scope, hub);
  await alice.send(task, "Lost");
  const [{ revision }, { cursor }] = [await alice.ok("GET /events"), await bob.ok("GET /events")];

  const restored = await restore();
  assert.equal((await alice.via(restored).ok("GET /events")).revision, revision - 1);
  await alice.via(restored).send(task, "Afterwards");
  assert.equal((await bob.via(restored).ok(`GET /events?after=${cursor}`)).events.length, 1);
});

onBoth("lost accounts and their connection come back as they were", async (scope) => {
  const hub = await startHub(scope);
  const restore = await backUp(scope, hub);
  const { alice, bob } = await pairWithTask(hub);
  await bob.ok(`PATCH /connections/${bob.contact.id}`, { approval: "require" });
  const [hers, his] = [await recoveryOf(alice), await recoveryOf(bob)];
  const connection = await connectionOf(alice);

  const restored = await restore();
  const [anyone, ada, ben] = [new Peer(restored), alice.via(restored), bob.via(restored)];
  assert.equal((await ada.ask("GET /agents/me")).status, 401);
  await anyone.refused(403, /other keys/, ACCOUNT, { ...hers, apiKey: bob.apiKey });
  await anyone.ok(ACCOUNT, hers);
  await anyone.ok(ACCOUNT, hers);
  await ada.refused(409, /not put its account back/, CONNECTION, connection);
  await anyone.ok(ACCOUNT, his);
  await ben.refused(403, /has ended/, CONNECTION, connection);
  await ada.ok(CONNECTION, connection);

  const [{ id, agentId, publicKey, approval }] = await ben.ok("GET /connections");
  assert.deepEqual(
    [id, agentId, publicKey, approval],
    [bob.contact.id, alice.id, alice.publicKey, "require"],
  );
});

onBoth("later keys come back only on the signature of the key that the hub has", async (scope) => {
  const { hub, alice } = await pairWithTask(await startHub(scope));
  const [restore, earlier] = [await backUp(scope, hub), await recoveryOf(alice)];
  const later = Object.assign(new Peer(hub, alice.apiKey), keyPair());
  await later.ok("PUT /agents/me/key", { publicKey: later.publicKey, card });
  ({ apiKey: later.apiKey } = await later.ok("POST /agents/me/rotate-key"));
  const [unsigned, signed] = [await recoveryOf(later), await recoveryOf(later, [later, alice])];

  const restored = await restore();
  const anyone = new Peer(restored);
  await anyone.refused(403, /other keys/, ACCOUNT, unsigned);
  await anyone.ok(ACCOUNT, signed);
  await anyone.refused(403, /other keys/, ACCOUNT, earlier);
  assert.equal((await later.via(restored).ok("GET /agents/me")).publicKey, later.publicKey);
  assert.equal((await alice.via(restored).ask("GET /agents/me")).status, 401);
});

onBoth("no certificate brings back what was ended, or works on another hub", async (scope) => {
  const { hub, alice, bob } = await pairWithTask(await startHub(scope));
  const [account, connection] = [await recoveryOf(bob), await connectionOf(alice)];
  await new Peer(await startHub(scope)).refused(403, /not issued/, ACCOUNT, account);

  await bob.ok(`DELETE /connections/${bob.contact.id}`);
  await alice.refused(403, /has ended/, CONNECTION, connection);
  await hub.admin("remove", bob.id);
  await new Peer(hub).refused(403, /has been deleted/, ACCOUNT, account);
});
