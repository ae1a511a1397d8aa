/** All that a device stores: its keys, which cannot be read out, and the way to its computer. */

import { Refusal } from "../lib/problems";
import { concat, fromHex, toHex, utf8 } from "./bytes";
import { generateKeyPair, publicBytes } from "./noise";

export const PROLOGUE = utf8("chaperone device 1");
const VERSION = 1;
const PASSWORD_ROUNDS = 600_000;

export interface Link {
  /** The address of the channel on the hub. */
  channel: string;
  /** The computer's public key, in hex. */
  computerKey: string;
  secret: string;
}

export interface Identity {
  version: number;
  channel: string;
  computerKey: string;
  channelKeys: CryptoKeyPair;
  signingKeys: CryptoKeyPair;
}

/** Reads what follows the # of a link. */
export function readLink(text: string): Link {
  const fields = new URLSearchParams(text.replace(/\s/g, "").replace(/^[^#]*#/, ""));
  const hex = (name: string): string | undefined =>
    /^[0-9a-f]{64}/.exec(fields.get(name) ?? "")?.[0];
  const [channel, computerKey, secret] = [fields.get("channel"), hex("key"), hex("secret")];
  if (fields.get("v") !== "1" || !channel?.startsWith("http") || !computerKey || !secret) {
    throw new Refusal("That is not a whole link for a device.", "Scan the code, or copy it again.");
  }
  return { channel, computerKey, secret };
}

export async function createIdentity({ channel, computerKey }: Link): Promise<Identity> {
  try {
    const signingKeys = await crypto.subtle.generateKey("Ed25519", false, ["sign", "verify"]);
    return {
      version: VERSION,
      channel,
      computerKey,
      channelKeys: await generateKeyPair(),
      signingKeys,
    };
  } catch {
    throw new Refusal(
      "This browser cannot make the keys that are needed.",
      "Update it, and open the page by https.",
    );
  }
}

export async function fingerprintOf(identity: Identity): Promise<string> {
  const own = await Promise.all([identity.channelKeys, identity.signingKeys].map(publicBytes));
  const digest = await crypto.subtle.digest(
    "SHA-256",
    concat(PROLOGUE, fromHex(identity.computerKey), ...own),
  );
  return toHex(digest).slice(0, 12);
}

export async function sign({ signingKeys }: Identity, text: string): Promise<string> {
  return toHex(await crypto.subtle.sign("Ed25519", signingKeys.privateKey, utf8(text)));
}

/** What the computer is shown in place of the password. */
export async function stretch({ computerKey }: Identity, password: string): Promise<string> {
  const typed = utf8(password.normalize("NFKC").trim());
  const key = await crypto.subtle.importKey("raw", typed, "PBKDF2", false, ["deriveBits"]);
  const options = {
    name: "PBKDF2",
    hash: "SHA-256",
    salt: fromHex(computerKey),
    iterations: PASSWORD_ROUNDS,
  };
  return toHex(await crypto.subtle.deriveBits(options, key, 256));
}

export async function loadIdentity(): Promise<Identity | null> {
  const stored = (await inStore((store) => store.get("identity"))) as Identity | undefined;
  if (stored && stored.version > VERSION) {
    throw new Refusal("This device was linked by a newer page.", "Load the page again.");
  }
  return stored ?? null;
}

export async function saveIdentity(identity: Identity | null): Promise<void> {
  await inStore((store) => (identity ? store.put(identity, "identity") : store.delete("identity")));
}

async function inStore(
  ask: (store: IDBObjectStore) => Pick<IDBRequest, "result">,
): Promise<unknown> {
  const refusal = new Refusal(
    "This browser does not let the page store its key.",
    "Leave private browsing.",
  );
  const opening = indexedDB.open("chaperone", 1);
  opening.onupgradeneeded = () => opening.result.createObjectStore("device");
  return new Promise((resolve, reject) => {
    opening.onerror = () => reject(refusal);
    opening.onsuccess = () => {
      const transaction = opening.result.transaction("device", "readwrite");
      const request = ask(transaction.objectStore("device"));
      transaction.oncomplete = () => resolve(request.result);
      transaction.onabort = () => reject(refusal);
      opening.result.close();
    };
  });
}
