// The page's end of the channel to a computer, against Noise's published vector.

import assert from "node:assert/strict";
import { createPrivateKey, createPublicKey } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { runnerImport } from "vite";
import { ROOT } from "../support/process.js";

const { handshake } = (await runnerImport(join(ROOT, "ui/src/device/noise.ts"))).module;
const vector = JSON.parse(readFileSync(join(ROOT, "tests/vectors/device/noise.json")));

const bytes = (hex) => new Uint8Array(Buffer.from(hex, "hex"));
const hex = (bytes) => Buffer.from(bytes).toString("hex");

async function keyPair(secret) {
  const key = Buffer.from(`302e020100300506032b656e04220420${secret}`, "hex");
  const spki = createPublicKey(createPrivateKey({ key, format: "der", type: "pkcs8" })).export({
    format: "der",
    type: "spki",
  });
  return {
    privateKey: await crypto.subtle.importKey("pkcs8", key, "X25519", false, ["deriveBits"]),
    publicKey: await crypto.subtle.importKey("spki", spki, "X25519", true, []),
  };
}

const [first, second, ...rest] = vector.messages;
const inputs = {
  prologue: bytes(vector.init_prologue),
  s: await keyPair(vector.init_static),
  e: await keyPair(vector.init_ephemeral),
  rs: bytes(vector.init_remote_static),
  payload: bytes(first.payload),
};

test("the handshake and the messages after it are those of the vector", async () => {
  const { sending, receiving, payload } = await handshake(inputs, async (message) => {
    assert.equal(hex(message), first.ciphertext);
    return bytes(second.ciphertext);
  });
  assert.equal(hex(payload), second.payload);
  for (const [number, { payload, ciphertext }] of rest.entries()) {
    if (number % 2 === 0) assert.equal(hex(await sending.encrypt(bytes(payload))), ciphertext);
    else assert.equal(hex(await receiving.decrypt(bytes(ciphertext))), payload);
  }
});

test("an answer with any byte changed is refused", async () => {
  for (let place = 0; place < second.ciphertext.length / 2; place++) {
    const changed = bytes(second.ciphertext);
    changed[place] ^= 1;
    await assert.rejects(handshake(inputs, async () => changed));
  }
});
