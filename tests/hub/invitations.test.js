// The hub's part in an invitation between agents: it lets one holder in, and connects the two.

import assert from "node:assert/strict";
import { createHash, randomBytes } from "node:crypto";
import { startHub } from "../support/hub.js";
import { Peer } from "../support/peer.js";
import { sharedServers } from "../support/storage.js";

const { onBoth } = sharedServers();

onBoth(
  "an agent's invitation lets one other into a hub that takes only the invited",
  async (scope) => {
    const hub = await startHub(scope, { flags: ["--registration", "invite"] });
    const alice = await Peer.register({ url: await hub.admin("invite", hub.url) }, "Alice");
    const invite = async (lifetimeSeconds = 600) => {
      const token = randomBytes(16).toString("hex");
      await alice.ok("POST /invitations", { token, lifetimeSeconds });
      return { token, id: createHash("sha256").update(token).digest("hex").slice(0, 16) };
    };
    const stateOf = async ({ token }) =>
      (await new Peer(hub).ok("POST /invitations/check", { token })).state;
    const door = ({ token }) => ({ url: `${hub.url}/invite/${token}` });
    const isRefused = (it) =>
      new Peer(door(it)).refused(403, /invitation/, "POST /agents", { name: "Eve" });

    const [open, cancelled, expired] = [await invite(), await invite(), await invite(0)];
    await alice.ok(`DELETE /invitations/${cancelled.id}`);
    assert.deepEqual(
      [await stateOf(open), await stateOf(cancelled), await stateOf(expired)],
      ["open", "cancelled", "expired"],
    );
    await isRefused(cancelled);
    await isRefused(expired);
    await alice.refused(400, /your own/, "POST /invitations/redeem", open);
    await alice.refused(400, /Validation/, "POST /invitations", {
      token: "short",
      lifetimeSeconds: 1,
    });
    await alice.refused(400, /Validation/, "POST /invitations", { ...open, lifetimeSeconds: 1e8 });

    // A registration may be repeated twice, for a lost reply. Only one of them connects.
    const rivals = [];
    while (rivals.length < 3) rivals.push(await Peer.register(door(open), "Bob"));
    await isRefused(open);
    const redeem = async (peer) => (await peer.ok("POST /invitations/redeem", open)).state;
    const states = await Promise.all(rivals.map(redeem));
    assert.deepEqual(states.toSorted(), ["open", "used", "used"]);
    assert.deepEqual(await Promise.all(rivals.map(redeem)), states);
    assert.deepEqual(
      (await alice.ok("GET /connections")).map((it) => it.agentId),
      [rivals[states.indexOf("open")].id],
    );
    const warnings = (await alice.ok("GET /events")).events.filter(
      (it) => it.type === "invitation.tried_again",
    );
    assert.deepEqual(
      warnings.map((it) => it.data.invitationId),
      [open.id],
    );

    assert.ok(!JSON.stringify(await hub.sql("SELECT * FROM invitations")).includes(open.token));
    await alice.ok("DELETE /agents/me");
    await new Peer(hub).refused(404, /No such invitation/, "POST /invitations/check", open);
  },
);
