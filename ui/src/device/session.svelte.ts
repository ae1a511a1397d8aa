/** Where the page stands with its computer. Nothing here outlasts a lock. */

import { Refusal, asProblem } from "../lib/problems";
import type {
  DeviceCall,
  DeviceOverview,
  DeviceRequest,
  Problem,
  SignedDecision,
  Verdict,
} from "../lib/types";
import { toHex } from "./bytes";
import { Away, Channel, type ChannelEvent, type Reply } from "./channel";
import { type Identity, type Link, loadIdentity, saveIdentity, sign, stretch } from "./identity";
import { publicBytes } from "./noise";

const LOCK_MS = 5 * 60 * 1000;
const RETRY_MS = 3000;

class Session {
  stage = $state<"starting" | "new" | "locked" | "pending" | "open">("starting");
  identity = $state.raw<Identity | null>(null);
  /** Why the computer cannot be reached, or why the device is no longer linked. */
  problem = $state.raw<Problem | null>(null);
  overview = $state.raw<DeviceOverview | null>(null);
  /** Grows whenever something on the computer may have changed. */
  revision = $state(0);
  #channel: Channel | null = null;
  /** The stretched password, while the page is unlocked. */
  #password: string | null = null;
  #usedAt = 0;
  #isRetrying = false;

  async start(): Promise<void> {
    try {
      this.identity = await loadIdentity();
    } catch (thrown) {
      this.problem = asProblem(thrown);
    }
    this.stage = this.identity ? "locked" : "new";
    setInterval(() => void this.#look(), RETRY_MS);
    document.addEventListener("visibilitychange", () => void this.#look());
  }

  /** `identity` is kept from an earlier try, because the computer may have taken that one. */
  async link(link: Link, identity: Identity, name: string, typed: string): Promise<void> {
    const password = await stretch(identity, typed);
    const signingKey = toHex(await publicBytes(identity.signingKeys));
    const channel = await Channel.open(identity, () => {}).catch((thrown: unknown) => {
      if (!(thrown instanceof Away)) throw thrown;
      throw new Refusal(
        thrown.cause,
        "Check that Chaperone is open there. A link lasts for ten minutes.",
      );
    });
    try {
      await channel.call({ call: "link", secret: link.secret, name, signingKey, password });
    } finally {
      channel.close();
    }
    await saveIdentity(identity);
    [this.identity, this.stage, this.problem] = [identity, "locked", null];
    await this.#connect(identity, password);
  }

  async unlock(typed: string): Promise<void> {
    if (this.identity) await this.#connect(this.identity, await stretch(this.identity, typed));
  }

  /** Loads the page anew, so that nothing of what it has shown stays in it. */
  lock(): void {
    [this.#password, this.overview, this.stage] = [null, null, "locked"];
    this.#channel?.close();
    location.reload();
  }

  async forget(problem: Problem | null = null): Promise<void> {
    [this.#password, this.overview, this.identity, this.stage] = [null, null, null, "new"];
    this.#channel?.close();
    [this.#channel, this.problem] = [null, problem];
    await saveIdentity(null);
  }

  /** A timer stands still while a phone sleeps, so the time is checked at each touch too. */
  touch(): void {
    if (this.#isIdle()) this.lock();
    else this.#usedAt = Date.now();
  }

  async call<Call extends DeviceCall>(call: Call): Promise<Reply<Call>> {
    // The computer takes these only soon after a challenge, so a hub cannot keep one for later.
    if (["send", "ask", "answerAi"].includes(call.call)) await this.call({ call: "challenge" });
    return this.#channel?.call(call) ?? Promise.reject(new Away());
  }

  async decide({ approval, hash }: DeviceRequest, verdict: Verdict): Promise<void> {
    const challenge = await this.call({ call: "challenge" });
    const decision: SignedDecision = {
      purpose: "chaperone decision 1",
      id: approval.id,
      hash,
      challenge,
      verdict,
    };
    const statement = JSON.stringify(decision);
    const signature = this.identity ? await sign(this.identity, statement) : "";
    await this.call({ call: "decide", statement, signature });
  }

  #isIdle(): boolean {
    return this.#password !== null && Math.abs(Date.now() - this.#usedAt) > LOCK_MS;
  }

  async #connect(identity: Identity, password: string): Promise<void> {
    const channel: Channel = await Channel.open(identity, (event) => this.#hear(event));
    try {
      await channel.call({ call: "unlock", password });
    } catch (thrown) {
      channel.close();
      if (asProblem(thrown).code === "barred") await this.forget(asProblem(thrown));
      throw thrown;
    }
    if (this.#password === null) this.#usedAt = Date.now();
    [this.#channel, this.#password, this.problem] = [channel, password, null];
    await this.#refresh();
  }

  #hear(event: ChannelEvent): void {
    if (event === "changed") {
      // A failure closes the channel, which is then shown.
      this.#refresh().catch(() => {});
    } else if (event === "revoked") {
      void this.forget(
        new Refusal(
          "This device is no longer linked.",
          "You can link it again from your computer.",
        ),
      );
    } else if (this.#channel && this.#password !== null) {
      // A locked computer shows nothing, so neither does its device.
      [this.#channel, this.overview, this.problem] = [null, null, new Away()];
    }
  }

  async #refresh(): Promise<void> {
    if (this.stage !== "open" && (await this.call({ call: "state" })) !== "linked") {
      this.stage = "pending";
      return;
    }
    this.overview = await this.call({ call: "overview" });
    this.stage = "open";
    this.revision += 1;
  }

  /** Locks the page if it is time, and else connects again if need be. */
  async #look(): Promise<void> {
    if (this.#isIdle()) return this.lock();
    if (this.#channel || this.#isRetrying || document.hidden) return;
    if (!this.identity || this.#password === null) return;
    this.#isRetrying = true;
    await this.#connect(this.identity, this.#password).catch((thrown: unknown) => {
      this.problem = asProblem(thrown);
    });
    this.#isRetrying = false;
  }
}

export const session = new Session();
