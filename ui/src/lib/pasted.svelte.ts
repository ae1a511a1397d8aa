import { call } from "./backend";
import { Loaded } from "./loaded.svelte";
import type { Pasted, Problem } from "./types";

/** A box for an invitation link, a pairing code or a hub's address. Rust says which it holds. */
export class PasteBox {
  text = $state("");
  #plainHttpFor = $state<string | null>(null);
  readonly #read = new Loaded<Pasted | null>(async () =>
    this.text.trim() ? call("recognise", { text: this.text }) : null,
  );

  constructor(text = "") {
    this.text = text;
  }

  get pasted(): Pasted | null {
    return this.#read.value;
  }

  /** Why the link in the box cannot be used. Anything else may only be half typed. */
  get fault(): Problem | null {
    if (this.pasted?.kind === "link" && Date.parse(this.pasted.expiresAt) <= Date.now()) {
      const next = "Ask for a new one. If it is new, check this computer's date.";
      return { code: "refused", cause: "This invitation has expired.", next };
    }
    return /chaperone(:|%3a)/i.test(this.text) ? this.#read.problem : null;
  }

  /** Consent covers only the text that it was given for. */
  get allowHttp(): boolean {
    return this.#plainHttpFor === this.text;
  }

  set allowHttp(allowed: boolean) {
    this.#plainHttpFor = allowed ? this.text : null;
  }

  /** Reads the text as it is now, which the last keystroke may have changed. */
  read(): Promise<Pasted> {
    return call("recognise", { text: this.text });
  }
}
