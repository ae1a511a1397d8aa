/** The part of one conversation that is on screen: never more than a few hundred messages. */

import { call } from "./backend";
import { Loaded } from "./loaded.svelte";
import type { Id, Page } from "./types";

const STEP = 40;
const MOST = 400;

export class Thread {
  readonly loaded: Loaded<Page>;
  /** With no `from`, the last messages, whichever they are by then. */
  #from = $state<number | null>(null);
  #limit = $state(STEP);

  /** Starts at the message `seq`, or else at the end. */
  constructor(task: Id, seq?: number) {
    this.#from = seq ?? null;
    const read = (): Promise<Page> => call("page", { task, from: this.#from, limit: this.#limit });
    this.loaded = new Loaded(read, { live: true });
  }

  showEarlier(): void {
    const page = this.loaded.value;
    if (page && page.earlier !== null) this.#show(page.earlier, page.messages.length + STEP);
  }

  showLater(): void {
    const { messages = [], later = false } = this.loaded.value ?? {};
    const first = messages[Math.max(0, messages.length + STEP - MOST)];
    if (later && first) this.#show(first.seq, messages.length + STEP);
  }

  /** Keeps the first message on screen from now on, whatever arrives. */
  hold(): void {
    const messages = this.loaded.value?.messages ?? [];
    if (this.#from === null && messages[0]) this.#show(messages[0].seq, messages.length + STEP);
  }

  showEnd(): void {
    this.#show(null, STEP);
  }

  #show(from: number | null, limit: number): void {
    [this.#from, this.#limit] = [from, Math.min(limit, MOST)];
  }
}
