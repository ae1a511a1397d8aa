// An agent with forward secrecy that shares no code with Chaperone. Its handshake is written from
// docs/protocol.md, and its ratchet is the DoubleRatchet package's.

import assert from "node:assert/strict";
import * as crypto from "node:crypto";
import { join } from "node:path";
import { ml_kem768 } from "@noble/post-quantum/ml-kem.js";
import { showCard } from "./files.js";
import { pythonTool } from "./process.js";

export const bytes = (base64) => Buffer.from(base64, "base64");
const text = (bytes) => Buffer.from(bytes).toString("base64");
const joined = (...pieces) => Buffer.concat(pieces.map((it) => Buffer.from(it)));

/** Node reads raw keys only inside DER, where the curves differ by one byte. */
const [X25519, ED25519] = ["6e", "70"];
const der = (prefix, key) => ({ key: joined(Buffer.from(prefix, "hex"), key), format: "der" });
const privateKey = (key, curve = X25519) =>
  crypto.createPrivateKey({ ...der(`302e020100300506032b65${curve}04220420`, key), type: "pkcs8" });
const publicKey = (key, curve = X25519) =>
  crypto.createPublicKey({ ...der(`302a300506032b65${curve}032100`, key), type: "spki" });

export const publicOf = (secret, curve) =>
  text(
    crypto
      .createPublicKey(privateKey(secret, curve))
      .export({ type: "spki", format: "der" })
      .subarray(-32),
  );

export const agree = (secret, theirs) =>
  crypto.diffieHellman({ privateKey: privateKey(secret), publicKey: publicKey(bytes(theirs)) });

export const expand = (salt, input, info) =>
  Buffer.from(crypto.hkdfSync("sha256", input, salt, info, 64));

const combine = (...secrets) =>
  expand(
    Buffer.alloc(32),
    joined(Buffer.alloc(32, 0xff), ...secrets),
    "chaperone handshake 1",
  ).subarray(0, 32);

/** The shared secret of a first message, for whoever has the four private keys that it names. */
export const answer = ({ session, hello }, { exchange, prekey, oneTime, kem }) =>
  combine(
    agree(prekey, hello.device.exchange),
    agree(exchange, session),
    agree(prekey, session),
    agree(oneTime, session),
    ml_kem768.decapsulate(bytes(hello.kem), kem),
  );

export const sessionData = (first, second, task) =>
  joined(...[first, second].flatMap((it) => [bytes(it.signing), bytes(it.exchange)]), task);

export class RatchetPeer {
  #secrets = Object.fromEntries(
    ["signing", "exchange", "prekey", "oneTime"].map((name) => [name, crypto.randomBytes(32)]),
  );
  #read = new Set();

  /** Gives `peer`, who has met `person`, a device, and shows its card. */
  static async of(peer, person) {
    const self = Object.assign(new RatchetPeer(), { peer });
    const script = join(import.meta.dirname, "double-ratchet.py");
    self.python = person.scope.start(pythonTool("python"), [script]);
    const { signing, exchange, prekey, oneTime } = self.#secrets;
    const kem = ml_kem768.keygen();
    self.#secrets.kem = kem.secretKey;
    const sign = (...pieces) =>
      text(crypto.sign(null, joined(...pieces), privateKey(signing, ED25519)));
    self.device = {
      signing: publicOf(signing, ED25519),
      exchange: publicOf(exchange),
      signature: sign(`chaperone device 1\n${peer.fingerprint}`, bytes(publicOf(exchange))),
    };
    const ratchet = {
      device: self.device,
      prekey: publicOf(prekey),
      kem: text(kem.publicKey),
      signature: sign("chaperone prekeys 1\n", bytes(publicOf(prekey)), kem.publicKey),
      oneTime: [publicOf(oneTime)],
    };
    await showCard(peer, { ratchet });

    const [{ card }] = await peer.ok("GET /connections?cards=true");
    self.theirs = JSON.parse(card.content).ratchet;
    const { device } = self.theirs;
    const statement = joined(`chaperone device 1\n${person.fingerprint}`, bytes(device.exchange));
    assert.ok(
      crypto.verify(
        null,
        statement,
        publicKey(bytes(device.signing), ED25519),
        bytes(device.signature),
      ),
    );
    return self;
  }

  async #ask(task, request) {
    const data = text(sessionData(...this.devices, task));
    this.python.stdin.write(`${JSON.stringify({ ...request, data })}\n`);
    return JSON.parse(await this.python.line());
  }

  #greet() {
    const [ephemeral, { device, prekey, kem, oneTime }] = [crypto.randomBytes(32), this.theirs];
    const { cipherText, sharedSecret } = ml_kem768.encapsulate(bytes(kem));
    [this.session, this.devices] = [publicOf(ephemeral), [this.device, device]];
    this.hello = { device: this.device, prekey, oneTime: oneTime[0], kem: text(cipherText) };
    const agreed = [device.exchange, prekey, oneTime[0]].map((key) => agree(ephemeral, key));
    return [text(combine(agree(this.#secrets.exchange, prekey), ...agreed, sharedSecret)), prekey];
  }

  /** Returns a message's request, to be posted now or later. */
  async write(task, body, header = {}) {
    const [id, start] = [crypto.randomBytes(10).toString("hex"), this.session ? [] : this.#greet()];
    const inner = JSON.stringify({ contentType: "text", body, chaperone: { id } });
    const ratchet = {
      ...(await this.#ask(task, { text: inner, start })),
      session: this.session,
      hello: this.hello,
    };
    return this.peer.message(task, "An outer payload", "text", { id, ...header, ratchet });
  }

  async send(task, body, header) {
    return this.peer.ok(`POST /tasks/${task}/messages`, await this.write(task, body, header));
  }

  /** Returns the JSON text under a outer. */
  async open(task, { chaperone: { ratchet } }) {
    const start = [];
    if (!this.session) {
      [this.session, this.devices] = [ratchet.session, [ratchet.hello.device, this.device]];
      start.push(text(answer(ratchet, this.#secrets)), text(this.#secrets.prekey));
    }
    this.hello = undefined;
    return this.#ask(task, { ...ratchet, start });
  }

  /** The bodies of the messages that it has not read yet, last first. */
  async readBackwards(task) {
    const bodies = [];
    for (const outer of (await this.peer.received(task)).reverse()) {
      if (this.#read.has(outer.chaperone.id)) continue;
      this.#read.add(outer.chaperone.id);
      bodies.push(JSON.parse(await this.open(task, outer)).body);
    }
    return bodies;
  }
}
