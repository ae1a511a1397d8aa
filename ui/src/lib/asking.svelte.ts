/** A private conversation with the person's own AI: the main one, or that about a task. */

import { call } from "./backend";
import { Loaded } from "./loaded.svelte";
import { background, toasts } from "./toasts.svelte";
import type { AiConversation, Id } from "./types";

/** What was typed for each conversation, so that looking elsewhere loses nothing. */
const begun = $state<Record<string, string | undefined>>({});

export class Asking {
  readonly loaded: Loaded<AiConversation>;
  readonly #task: Id | null;

  constructor(task: Id | null) {
    this.#task = task;
    this.loaded = new Loaded(() => call("ai_conversation", { task }), { live: true });
  }

  get text(): string {
    return begun[`about ${this.#task ?? ""}`] ?? "";
  }

  set text(text: string) {
    begun[`about ${this.#task ?? ""}`] = text;
  }

  /** The box empties at once. If the text is refused, it comes back. */
  send(): void {
    const { text } = this;
    this.text = "";
    call("ask", { text, task: this.#task }).catch((thrown: unknown) => {
      this.text = text + this.text;
      toasts.problem(thrown);
    });
  }

  ask(text: string): void {
    background(call("ask", { text, task: this.#task }));
  }

  stop(message: Id): void {
    background(call("stop_ai", { message }));
  }

  clear(): Promise<null> {
    return call("clear_ai_conversation", { task: this.#task });
  }
}
