// A stolen key is revoked on its signature alone, whoever has the account by then.

import assert from "node:assert/strict";
import { constants, createHash, randomBytes, sign } from "node:crypto";
import { startHub } from "../support/hub.js";
import { Peer, keyPair, pairWithTask } from "../support/peer.js";
import { sharedServers } from "../support/storage.js";

const { onBoth } = sharedServers();

const ROUTE = "POST /agents/revoke";
const cardWith = (formerKeys) => ({ content: JSON.stringify({ formerKeys }), signature: "x" });

/** A request in which `revoked` hands the account of `agentId` to a new key. */
function revocation(agentId, revoked, signer = revoked) {
  const { publicKey } = keyPair();
  const [card, apiKey] = [cardWith([]), `pak_${randomBytes(32).toString("hex")}`];
  const digests = [publicKey, card.content, card.signature, apiKey].map((text) =>
    createHash("sha256").update(text).digest("hex"),
  );
  const statement = ["chaperone revocation 1", agentId, ...digests].join("\n");
  const key = { key: signer.privateKey, padding: constants.RSA_PKCS1_PSS_PADDING, saltLength: 32 };
  const signature = sign("sha256", Buffer.from(statement), key).toString("base64");
  return { agentId, revokedKey: revoked.publicKey, publicKey, card, apiKey, signature };
}

onBoth("an earlier key takes the account back from a thief", async (scope) => {
  const { hub, alice, bob } = await pairWithTask(await startHub(scope));
  const [anyone, thiefsKey] = [new Peer(hub), keyPair()];
  await alice.ok("PUT /agents/me/key", { publicKey: thiefsKey.publicKey, card: cardWith([]) });
  const { code } = await alice.ok("POST /pair/generate");
  const thief = new Peer(hub, (await alice.ok("POST /agents/me/rotate-key")).apiKey);

  const request = revocation(alice.id, alice);
  await anyone.ok(ROUTE, request);
  await anyone.ok(ROUTE, request);
  const owner = new Peer(hub, request.apiKey);
  assert.equal((await owner.ok("GET /agents/me")).id, alice.id);
  assert.equal((await thief.ask("GET /agents/me")).status, 401);
  assert.equal((await bob.ok("GET /connections"))[0].publicKey, request.publicKey);
  const outsider = await Peer.register(hub, "Eve", { keys: null });
  await outsider.refused(404, /code is wrong/, "POST /pair/connect", { code });

  for (const key of [alice, thiefsKey]) {
    await anyone.refused(403, /revoked already/, ROUTE, revocation(alice.id, key));
    const again = { publicKey: key.publicKey, card: cardWith([]) };
    await owner.refused(403, /has been revoked/, "PUT /agents/me/key", again);
    const endorsement = cardWith([{ key: key.publicKey, revoked: false }]);
    await owner.refused(403, /cannot endorse/, "PUT /agents/me/card", endorsement);
  }
});

onBoth("nothing is revoked without the signature of one of the agent's keys", async (scope) => {
  const { hub, alice, bob } = await pairWithTask(await startHub(scope));
  const anyone = new Peer(hub);
  await anyone.refused(403, /has not signed/, ROUTE, revocation(alice.id, alice, bob));
  const otherApiKey = { ...revocation(alice.id, alice), apiKey: `pak_${"ab".repeat(32)}` };
  await anyone.refused(403, /has not signed/, ROUTE, otherApiKey);
  for (const agentId of [alice.id, "nobody"])
    await anyone.refused(403, /no key of this agent/, ROUTE, revocation(agentId, bob));
  assert.equal((await alice.ok("GET /agents/me")).publicKey, alice.publicKey);
});

onBoth("a thief cannot have a key count as revoked unless contacts see that", async (scope) => {
  const { hub, alice } = await pairWithTask(await startHub(scope));
  const [anyone, thiefsKey] = [new Peer(hub), keyPair()];
  const unsigned = cardWith([{ key: alice.publicKey, revoked: true, signature: "" }]);
  for (let count = 0; count < 2; count++)
    await alice.ok("PUT /agents/me/key", { publicKey: thiefsKey.publicKey, card: unsigned });

  // A key that the stolen one has not endorsed revokes only itself.
  const theirs = revocation(alice.id, thiefsKey);
  await anyone.ok(ROUTE, theirs);
  const thief = new Peer(hub, theirs.apiKey);
  const card = cardWith([]);
  await thief.refused(403, /replaced/, "PUT /agents/me/key", { publicKey: alice.publicKey, card });
  const junk = "-----BEGIN PUBLIC KEY-----\nAAAA\n-----END PUBLIC KEY-----";
  await thief.refused(400, /./, "PUT /agents/me/key", { publicKey: junk, card });
  await anyone.ok(ROUTE, revocation(alice.id, alice));
});
