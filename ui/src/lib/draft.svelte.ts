/** A message that is being written. It is kept in the encrypted history, so a restart loses none of it. */

import { call } from "./backend";
import { toasts } from "./toasts.svelte";
import type { Id, Message } from "./types";

export class Draft {
  /** The message that it answers. */
  replyTo = $state.raw<Message | null>(null);
  #text = $state("");
  #saved: string;
  #saving = false;
  readonly #task: Id;

  constructor(task: Id, text: string) {
    this.#task = task;
    this.#text = this.#saved = text;
  }

  get text(): string {
    return this.#text;
  }

  set text(text: string) {
    this.#text = text;
    void this.#save();
  }

  /** The box empties at once, so that typing can go on. If the text is refused, it comes back. */
  async send(): Promise<void> {
    const [text, replyTo] = [this.#text, this.replyTo];
    [this.text, this.replyTo] = ["", null];
    const message = { task: this.#task, text, wait: false };
    try {
      await (replyTo
        ? call("send_reply", { ...message, reply_to: replyTo.id })
        : call("send_text", message));
    } catch (thrown) {
      this.text = text + this.#text;
      this.replyTo ??= replyTo;
      toasts.problem(thrown);
    }
  }

  /** One save at a time, so that none overtakes another. A text that cannot be saved is refused when it is sent. */
  async #save(): Promise<void> {
    if (this.#saving) return;
    this.#saving = true;
    while (this.#saved !== this.#text) {
      this.#saved = this.#text;
      await call("save_draft", { task: this.#task, text: this.#saved }).catch(() => undefined);
    }
    this.#saving = false;
  }
}
