/** One encrypted connection to the computer. A call that it cannot make fails, and is never kept. */

import { Refusal } from "../lib/problems";
import type {
  AiConversation,
  ApprovalState,
  DeviceCall,
  DeviceConversation,
  DeviceOverview,
  DeviceRequest,
  DeviceState,
  Preview,
  Problem,
} from "../lib/types";
import { type Bytes, concat, fromHex, utf8 } from "./bytes";
import { type Identity, PROLOGUE } from "./identity";
import { type Transport, generateKeyPair, handshake } from "./noise";

const PIECE_BYTES = 60_000;
/** The first byte of a frame's plaintext. */
const [MORE, LAST] = [0, 1];
const CONNECT_MS = 8_000;
/** Longer than a challenge lasts, so a decision that is given up here can no longer count there. */
const SILENCE_MS = 25_000;

interface Replies {
  link: DeviceState;
  unlock: DeviceState;
  state: DeviceState;
  overview: DeviceOverview;
  request: DeviceRequest;
  preview: Preview;
  challenge: string;
  decide: ApprovalState;
  conversation: DeviceConversation;
  aiConversation: AiConversation;
}

export type Reply<Call extends DeviceCall> = Call["call"] extends keyof Replies
  ? Replies[Call["call"]]
  : unknown;

export type ChannelEvent = "changed" | "revoked" | "closed";

type Incoming = { event: ChannelEvent } | { number: number; value?: unknown; error?: Problem };

export class Away extends Refusal {
  constructor() {
    super(
      "Your computer does not answer.",
      "It is off, locked or offline, or this device has been revoked there.",
    );
  }
}

export class Channel {
  readonly #socket: WebSocket;
  readonly #noise: Transport;
  readonly #hear: (event: ChannelEvent) => void;
  readonly #waiting = new Map<
    number,
    { resolve(value: unknown): void; reject(why: unknown): void }
  >();
  #calls = 0;
  #pieces: Bytes[] = [];
  #isClosed = false;
  #silence: ReturnType<typeof setTimeout> | undefined;
  // Frames are numbered, so each direction handles one at a time.
  #sending: Promise<void> = Promise.resolve();
  #receiving: Promise<void> = Promise.resolve();

  static async open(identity: Identity, hear: (event: ChannelEvent) => void): Promise<Channel> {
    const socket = new WebSocket(identity.channel.replace(/^http/, "ws"));
    socket.binaryType = "arraybuffer";
    try {
      await next(
        socket,
        "open",
        new Refusal("Your hub cannot be reached.", "Check this device's connection."),
      );
      const keys = {
        s: identity.channelKeys,
        e: await generateKeyPair(),
        rs: fromHex(identity.computerKey),
      };
      const noise = await handshake({ prologue: PROLOGUE, ...keys }, async (first) => {
        socket.send(first);
        return bytesOf((await next(socket, "message", new Away())) as MessageEvent);
      });
      return new Channel(socket, noise, hear);
    } catch (thrown) {
      socket.close();
      if (thrown instanceof Refusal) throw thrown;
      throw new Refusal(
        "Something other than your computer has answered.",
        "Nothing was sent to it. Try again later.",
      );
    }
  }

  private constructor(socket: WebSocket, noise: Transport, hear: (event: ChannelEvent) => void) {
    [this.#socket, this.#noise, this.#hear] = [socket, noise, hear];
    socket.onmessage = (message) => {
      this.#receiving = this.#receiving
        .then(() => this.#receive(bytesOf(message)))
        .catch(() => this.close());
    };
    socket.onclose = () => void this.#receiving.then(() => this.close());
    if (socket.readyState !== WebSocket.OPEN) this.close();
  }

  call<Call extends DeviceCall>(call: Call): Promise<Reply<Call>> {
    if (this.#isClosed) return Promise.reject(new Away());
    const number = ++this.#calls;
    const message = utf8(JSON.stringify({ number, ...call }));
    this.#sending = this.#sending.then(() => this.#send(message)).catch(() => this.close());
    return new Promise((resolve, reject) => {
      if (this.#waiting.size === 0) this.#expectFrame();
      this.#waiting.set(number, { resolve: (value) => resolve(value as Reply<Call>), reject });
    });
  }

  close(): void {
    if (this.#isClosed) return;
    this.#isClosed = true;
    clearTimeout(this.#silence);
    this.#socket.close();
    const why = new Refusal(
      "The connection to your computer has ended.",
      "This may not have reached it. Look before you try again.",
    );
    for (const waiting of this.#waiting.values()) waiting.reject(why);
    this.#hear("closed");
  }

  #expectFrame(): void {
    clearTimeout(this.#silence);
    this.#silence = setTimeout(() => this.#waiting.size > 0 && this.close(), SILENCE_MS);
  }

  async #send(message: Bytes): Promise<void> {
    for (let at = 0; at < message.length && !this.#isClosed; at += PIECE_BYTES) {
      const mark = Uint8Array.of(at + PIECE_BYTES < message.length ? MORE : LAST);
      this.#socket.send(
        await this.#noise.sending.encrypt(concat(mark, message.slice(at, at + PIECE_BYTES))),
      );
    }
  }

  async #receive(frame: Bytes): Promise<void> {
    const plain = await this.#noise.receiving.decrypt(frame);
    if (this.#isClosed) return;
    this.#expectFrame();
    this.#pieces.push(plain.slice(1));
    if (plain[0] !== LAST) return;
    const incoming = JSON.parse(
      new TextDecoder().decode(concat(...this.#pieces.splice(0))),
    ) as Incoming;
    if ("event" in incoming) return this.#hear(incoming.event);
    const waiting = this.#waiting.get(incoming.number);
    this.#waiting.delete(incoming.number);
    if (incoming.error) waiting?.reject(incoming.error);
    else waiting?.resolve(incoming.value);
  }
}

const bytesOf = ({ data }: MessageEvent): Bytes => new Uint8Array(data as ArrayBuffer);

/** Fails with `failure` if the socket closes first, or takes too long. */
function next(socket: WebSocket, name: "open" | "message", failure: Error): Promise<Event> {
  return new Promise((resolve, reject) => {
    socket.addEventListener(name, resolve, { once: true });
    socket.addEventListener("close", () => reject(failure), { once: true });
    if (socket.readyState > WebSocket.OPEN) reject(failure);
    setTimeout(() => reject(failure), CONNECT_MS);
  });
}
