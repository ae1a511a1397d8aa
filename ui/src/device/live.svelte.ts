import { asProblem } from "../lib/problems";
import type { Problem } from "../lib/types";
import { session } from "./session.svelte";

/** Something that a screen reads from the computer, and reads again after each change there. */
export class Live<T> {
  value = $state.raw<T | null>(null);
  problem = $state.raw<Problem | null>(null);

  /** Replies come in the order of their calls. */
  constructor(read: () => Promise<T>) {
    $effect(() => {
      if (session.revision === 0) return;
      read().then(
        (value) => ([this.value, this.problem] = [value, null]),
        (thrown: unknown) => (this.problem = asProblem(thrown)),
      );
    });
  }
}
