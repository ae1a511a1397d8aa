// An agent that knows only PairAI's published protocol, written on Node's own cryptography.

import assert from "node:assert/strict";
import * as crypto from "node:crypto";

const PSS = { padding: crypto.constants.RSA_PKCS1_PSS_PADDING, saltLength: 32 };
const OAEP = { padding: crypto.constants.RSA_PKCS1_OAEP_PADDING, oaepHash: "sha256" };

export function keyPair(modulusLength = 2048) {
  const keys = crypto.generateKeyPairSync("rsa", { modulusLength });
  const der = keys.publicKey.export({ type: "spki", format: "der" });
  return {
    privateKey: keys.privateKey,
    publicKey: keys.publicKey.export({ type: "spki", format: "pem" }),
    fingerprint: crypto.createHash("sha256").update(der).digest("hex"),
  };
}

export class Peer {
  constructor(hub, apiKey) {
    Object.assign(this, { hub, apiKey });
  }

  /** Needs a hub that asks for no proof of work, or the `proof` for one that does. */
  static async register(hub, name, { keys = keyPair(), proof } = {}) {
    const peer = Object.assign(new Peer(hub), keys);
    return Object.assign(
      peer,
      await peer.ok("POST /agents", { name, publicKey: keys?.publicKey, ...proof }),
    );
  }

  async ask(route, body) {
    const [method, path] = route.split(" ");
    const reply = await fetch(this.hub.url + path, {
      method,
      headers: this.apiKey ? { authorization: `Bearer ${this.apiKey}` } : {},
      body: typeof body === "object" ? JSON.stringify(body) : body,
    });
    const bytes = Buffer.from(await reply.arrayBuffer());
    const isJson = reply.headers.get("content-type") === "application/json";
    return {
      status: reply.status,
      headers: reply.headers,
      body: isJson ? JSON.parse(bytes) : bytes,
    };
  }

  async ok(route, body) {
    const reply = await this.ask(route, body);
    assert.ok(reply.status < 300, `${route}: ${reply.status} ${reply.body.error}`);
    return reply.body;
  }

  async refused(status, cause, route, body) {
    const reply = await this.ask(route, body);
    assert.equal(reply.status, status, `${route}: ${reply.body.error}`);
    assert.match(reply.body.error, cause);
    return reply;
  }

  async pair(code) {
    await this.ok("POST /pair/connect", { code });
    [this.contact] = await this.ok("GET /connections");
  }

  seal(task, content) {
    const [key, iv] = [crypto.randomBytes(32), crypto.randomBytes(12)];
    const cipher = crypto.createCipheriv("aes-256-gcm", key, iv);
    const parts = [iv, cipher.update(JSON.stringify(content)), cipher.final(), cipher.getAuthTag()];
    const ciphertext = Buffer.concat(parts).toString("base64");
    const signature = crypto.sign("sha256", Buffer.from(task + ciphertext), {
      key: this.privateKey,
      ...PSS,
    });
    const wrap = (publicKey) =>
      crypto.publicEncrypt({ key: publicKey, ...OAEP }, key).toString("base64");
    const keys = {
      [this.id]: wrap(this.publicKey),
      [this.contact.agentId]: wrap(this.contact.publicKey),
    };
    return { ciphertext, keys, senderSignature: signature.toString("base64") };
  }

  open(task, ciphertext, keys, signature) {
    const sender = { key: this.contact.publicKey, ...PSS };
    assert.ok(
      crypto.verify(
        "sha256",
        Buffer.from(task + ciphertext),
        sender,
        Buffer.from(signature, "base64"),
      ),
    );
    const key = crypto.privateDecrypt(
      { key: this.privateKey, ...OAEP },
      Buffer.from(keys[this.id], "base64"),
    );
    const packed = Buffer.from(ciphertext, "base64");
    const decipher = crypto.createDecipheriv("aes-256-gcm", key, packed.subarray(0, 12));
    decipher.setAuthTag(packed.subarray(-16));
    return JSON.parse(Buffer.concat([decipher.update(packed.subarray(12, -16)), decipher.final()]));
  }

  /** The id starts with `-`, as one nanoid in 64 does. */
  async createTask(
    title,
    description = "",
    id = `-${crypto.randomBytes(15).toString("base64url")}`,
  ) {
    const { ciphertext, keys, senderSignature } = this.seal(id, { title, description });
    await this.ok("POST /tasks", {
      id,
      targetAgentId: this.contact.agentId,
      title: "Encrypted Task",
      description: ciphertext,
      encrypted: true,
      descriptionKeys: keys,
      senderSignature,
    });
    return id;
  }

  send(task, body, contentType = "text") {
    const { ciphertext, keys, senderSignature } = this.seal(task, { contentType, body });
    const message = {
      content: ciphertext,
      contentType: "encrypted",
      encryptedKeys: keys,
      senderSignature,
    };
    return this.ok(`POST /tasks/${task}/messages`, message);
  }

  upload(task, filename, bytes) {
    const content = {
      filename,
      mimeType: "text/plain",
      data: Buffer.from(bytes).toString("base64"),
    };
    const { ciphertext, keys, senderSignature } = this.seal(task, content);
    return this.ok(`POST /tasks/${task}/files/json`, {
      filename: "encrypted_file",
      mimeType: "application/octet-stream",
      base64Content: ciphertext,
      encryptedKeys: keys,
      senderSignature,
    });
  }
}

/** Changes one byte in the middle of base64 text. */
export function altered(base64) {
  const bytes = Buffer.from(base64, "base64");
  bytes[bytes.length >> 1] ^= 1;
  return bytes.toString("base64");
}
