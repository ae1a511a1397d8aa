/**
 * The initiator of Noise_IK_25519_AESGCM_SHA256, with the names of the Noise specification. Every
 * primitive is the browser's. A library would need the private key's bytes, which a page cannot get.
 */

import { type Bytes, concat, utf8 } from "./bytes";

const PROTOCOL = "Noise_IK_25519_AESGCM_SHA256";
const DHLEN = 32;
const HASHLEN = 32;
const EMPTY: Bytes = new Uint8Array();

export class CipherState {
  readonly #key: Promise<CryptoKey>;
  #nonce = 0n;

  constructor(key: Bytes) {
    this.#key = crypto.subtle.importKey("raw", key, "AES-GCM", false, ["encrypt", "decrypt"]);
  }

  async encrypt(plaintext: Bytes, ad = EMPTY): Promise<Bytes> {
    return new Uint8Array(await crypto.subtle.encrypt(this.#next(ad), await this.#key, plaintext));
  }

  /** After a failure, the caller must stop using it. */
  async decrypt(ciphertext: Bytes, ad = EMPTY): Promise<Bytes> {
    return new Uint8Array(await crypto.subtle.decrypt(this.#next(ad), await this.#key, ciphertext));
  }

  #next(additionalData: Bytes): AesGcmParams {
    const iv = new Uint8Array(12);
    new DataView(iv.buffer).setBigUint64(4, this.#nonce++);
    return { name: "AES-GCM", iv, additionalData };
  }
}

class SymmetricState {
  h = concat(utf8(PROTOCOL), new Uint8Array(HASHLEN - PROTOCOL.length));
  #ck = this.h;

  async mixHash(data: Bytes): Promise<void> {
    this.h = new Uint8Array(await crypto.subtle.digest("SHA-256", concat(this.h, data)));
  }

  /** In this pattern each key encrypts at most once, so it is handed back, and not kept. */
  async mixKey(input: Bytes): Promise<CipherState> {
    const [ck, key] = await hkdf(this.#ck, input);
    this.#ck = ck;
    return new CipherState(key);
  }

  async encryptAndHash(cipher: CipherState, plaintext: Bytes): Promise<Bytes> {
    const ciphertext = await cipher.encrypt(plaintext, this.h);
    await this.mixHash(ciphertext);
    return ciphertext;
  }

  async decryptAndHash(cipher: CipherState, ciphertext: Bytes): Promise<Bytes> {
    const plaintext = await cipher.decrypt(ciphertext, this.h);
    await this.mixHash(ciphertext);
    return plaintext;
  }

  async split(): Promise<{ sending: CipherState; receiving: CipherState }> {
    const [first, second] = await hkdf(this.#ck, EMPTY);
    return { sending: new CipherState(first), receiving: new CipherState(second) };
  }
}

export interface HandshakeInputs {
  prologue: Bytes;
  /** Our static and ephemeral keys, and the responder's static one. */
  s: CryptoKeyPair;
  e: CryptoKeyPair;
  rs: Bytes;
  payload?: Bytes;
}

export interface Transport {
  sending: CipherState;
  receiving: CipherState;
  /** Of the responder's message. */
  payload: Bytes;
}

/** `exchange` sends our message, and gives the responder's. This throws if that is not theirs. */
export async function handshake(
  { prologue, s, e, rs, payload = EMPTY }: HandshakeInputs,
  exchange: (message: Bytes) => Promise<Bytes>,
): Promise<Transport> {
  const state = new SymmetricState();
  await state.mixHash(prologue);
  await state.mixHash(rs);

  // -> e, es, s, ss
  const ephemeral = await publicBytes(e);
  await state.mixHash(ephemeral);
  const identity = await state.encryptAndHash(
    await state.mixKey(await dh(e, rs)),
    await publicBytes(s),
  );
  const sealed = await state.encryptAndHash(await state.mixKey(await dh(s, rs)), payload);
  const reply = await exchange(concat(ephemeral, identity, sealed));

  // <- e, ee, se
  const re = reply.slice(0, DHLEN);
  await state.mixHash(re);
  await state.mixKey(await dh(e, re));
  const theirs = await state.decryptAndHash(
    await state.mixKey(await dh(s, re)),
    reply.slice(DHLEN),
  );
  return { ...(await state.split()), payload: theirs };
}

/** Its private half cannot be read out of the browser. */
export function generateKeyPair(): Promise<CryptoKeyPair> {
  return crypto.subtle.generateKey("X25519", false, ["deriveBits"]);
}

export async function publicBytes({ publicKey }: CryptoKeyPair): Promise<Bytes> {
  return new Uint8Array(await crypto.subtle.exportKey("raw", publicKey));
}

async function dh({ privateKey }: CryptoKeyPair, theirs: Bytes): Promise<Bytes> {
  const key = await crypto.subtle.importKey("raw", theirs, "X25519", true, []);
  return new Uint8Array(
    await crypto.subtle.deriveBits({ name: "X25519", public: key }, privateKey, DHLEN * 8),
  );
}

async function hkdf(chainingKey: Bytes, input: Bytes): Promise<[Bytes, Bytes]> {
  const key = await hmac(chainingKey, input);
  const first = await hmac(key, Uint8Array.of(1));
  return [first, await hmac(key, concat(first, Uint8Array.of(2)))];
}

async function hmac(key: Bytes, data: Bytes): Promise<Bytes> {
  const algorithm = { name: "HMAC", hash: "SHA-256" };
  const imported = await crypto.subtle.importKey("raw", key, algorithm, false, ["sign"]);
  return new Uint8Array(await crypto.subtle.sign("HMAC", imported, data));
}
