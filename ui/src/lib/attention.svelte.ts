/** Whether the person has seen a request, and whether a key press is meant for it. */

import { app } from "./app.svelte";
import { Settling } from "./settling.svelte";

export class Attention {
  isInView = $state(false);
  /** Whether the keyboard brought the person here, and they have not used the pointer on it since. */
  isSelected = $state(false);
  #hasBeenSeen = $state(false);
  readonly #viewing = new Settling(() => this.isInView && app.hasFocus);
  readonly #selecting = new Settling(() => this.isSelected);

  constructor() {
    $effect(() => {
      if (this.isInView && app.hasFocus && this.#viewing.isDone) this.#hasBeenSeen = true;
    });
  }

  /** Whether all of it has been in view for a moment, in the window that is in front. */
  get hasBeenSeen(): boolean {
    return this.#hasBeenSeen;
  }

  get takesKeys(): boolean {
    return this.isSelected && this.#selecting.isDone && this.#hasBeenSeen && this.isInView;
  }
}
