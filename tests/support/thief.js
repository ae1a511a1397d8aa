// Someone who has recorded all traffic, and then copies a profile whose vault is at level `file`.
// They ignore the history, and search every page of the database and its journal for keys.

import { createDecipheriv, createHmac, createPrivateKey, privateDecrypt } from "node:crypto";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { xchacha20poly1305 } from "@noble/ciphers/chacha.js";
import { OAEP, decrypt } from "./peer.js";
import { agree, answer, bytes, expand, publicOf, sessionData } from "./ratchet.js";

const [PAGE, RESERVED, FRAME_HEAD] = [4096, 80, 24];

const hmac = (key, data) => createHmac("sha256", key).update(data).digest();

function attempt(work) {
  try {
    return [work()];
  } catch {
    return [];
  }
}

/** Each page as text, with the pages that it overflows into. */
function pages(profile, key) {
  const open = (page) => {
    const iv = page.subarray(-RESERVED, 16 - RESERVED);
    const cipher = createDecipheriv("aes-256-cbc", key, iv).setAutoPadding(false);
    return cipher.update(page.subarray(0, -RESERVED));
  };
  const cut = (name, start, step) => {
    const file = existsSync(join(profile, name)) ? readFileSync(join(profile, name)) : [];
    const count = Math.max(0, Math.floor((file.length - start) / step));
    return Array.from({ length: count }, (_, at) =>
      file.subarray(start + at * step).subarray(0, step),
    );
  };
  const all = [
    ...cut("history.db", 0, PAGE).map((page, at) => [at + 1, open(page)]),
    ...cut("history.db-wal", 32, FRAME_HEAD + PAGE).map((it) => [
      it.readUInt32BE(),
      open(it.subarray(FRAME_HEAD)),
    ]),
  ];
  const latest = new Map(all);
  const follow = (page, left) =>
    page && left ? page.latin1Slice(4) + follow(latest.get(page.readUInt32BE()), left - 1) : "";
  return all.map(([, page]) => follow(page, 4)).join("\n");
}

export class Thief {
  constructor(person) {
    const keys = bytes(JSON.parse(readFileSync(join(person.profile, "vault.json"))).keys);
    this.id = person.agentId;
    this.privateKey = createPrivateKey({ key: keys.subarray(33), format: "der", type: "pkcs8" });
    this.loot = pages(person.profile, hmac(keys.subarray(1, 33), "history"));
  }

  #found(name) {
    const matches = this.loot.matchAll(new RegExp(`"${name}":"([\\w+/]{43,}=*)"`, "g"));
    return [...new Set(Array.from(matches, ([, value]) => value))].map(bytes);
  }

  /** What is under the RSA layer. It throws if that does not open. */
  unwrap(keys, packed) {
    return decrypt(privateDecrypt({ key: this.privateKey, ...OAEP }, bytes(keys[this.id])), packed);
  }

  /** Every task and message in `requests` that opens with the RSA key, as its task and its JSON. */
  outerPayloads(requests) {
    return requests.flatMap(({ route, body }) => {
      if (!/^POST \/tasks(\/.*\/(messages|json))?$/.test(route) || !body) return [];
      const it = JSON.parse(body);
      const packed = bytes(it.content ?? it.description ?? it.base64Content);
      const task = route.split("/")[2] ?? it.id;
      return attempt(() => [
        task,
        JSON.parse(this.unwrap(it.encryptedKeys ?? it.descriptionKeys, packed)),
      ]);
    });
  }

  /** Every title, text and file name that they can get at. */
  reads(requests) {
    const outerPayloads = this.outerPayloads(requests);
    const messages = outerPayloads.map(([, it]) => it.chaperone?.ratchet).filter(Boolean);
    const shown = requests
      .filter((it) => it.route === "PUT /agents/me/card")
      .map((it) => JSON.parse(it.body));
    const cards = [...shown, ...outerPayloads.map(([, it]) => it.chaperone?.card)];
    const devices = cards.map((it) => it && JSON.parse(it.content).ratchet.device);
    const pairs = [
      ...new Map(devices.filter(Boolean).map((it) => [it.signing, it])).values(),
    ].flatMap((one, _, all) => all.filter((it) => it !== one).map((other) => [one, other]));
    const keys = this.#messageKeys(messages);
    const controlTasks = outerPayloads.filter(([, it]) => it.chaperone?.control).map(([id]) => id);
    return outerPayloads.flatMap(([task, outer]) => {
      if (controlTasks.includes(task) && !outer.body) return [];
      const message = outer.chaperone?.ratchet;
      const tries =
        message &&
        pairs.flatMap((pair) =>
          keys.flatMap((key) => open(message, key, sessionData(...pair, task))),
        );
      return (tries?.slice(0, 1) ?? [outer]).map(
        (it) => it.title ?? it.filename ?? it.body.originalName ?? it.body,
      );
    });
  }

  #messageKeys(messages) {
    const step = (root, own, theirs) =>
      expand(root, agree(own, theirs), "chaperone ratchet 1").subarray(32);
    const secrets = this.#found("secret");
    const chains = [...secrets, ...this.#found("\\d+")];
    for (const theirs of new Set(messages.map((it) => it.key))) {
      for (const root of this.#found("root")) {
        chains.push(...this.#found("own").map((own) => step(root, own, theirs)));
      }
    }
    const named = new Map(secrets.map((it) => [publicOf(it), it]));
    for (const message of messages.filter((it) => it.hello)) {
      const [prekey, oneTime] = [message.hello.prekey, message.hello.oneTime].map((it) =>
        named.get(it),
      );
      for (const exchange of prekey && oneTime ? this.#found("exchange") : []) {
        const shared = (kem) => attempt(() => answer(message, { exchange, prekey, oneTime, kem }));
        chains.push(
          ...this.#found("kem_secret")
            .flatMap(shared)
            .map((it) => step(it, prekey, message.key)),
        );
      }
    }
    return chains.flatMap((chain) => {
      const keys = [chain];
      for (; keys.length < 8; chain = hmac(chain, Buffer.of(2)))
        keys.push(hmac(chain, Buffer.of(1)));
      return keys;
    });
  }
}

function open({ key, previous, number, body }, secret, data) {
  const [counts, packed] = [Buffer.alloc(8), bytes(body)];
  counts.writeUInt32BE(previous);
  counts.writeUInt32BE(number, 4);
  const cipher = xchacha20poly1305(
    secret,
    packed.subarray(0, 24),
    Buffer.concat([data, bytes(key), counts]),
  );
  return attempt(() => JSON.parse(Buffer.from(cipher.decrypt(packed.subarray(24)))));
}
