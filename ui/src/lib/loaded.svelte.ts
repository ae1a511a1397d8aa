import { app } from "./app.svelte";
import { asProblem } from "./problems";
import type { Problem } from "./types";

/** Reading state inside an effect is what makes the effect depend on it. */
const dependOn = (...state: unknown[]): unknown => state;

/** Something that a component reads from Rust, and reads again when the state that it uses changes. */
export class Loaded<T> {
  value = $state.raw<T | null>(null);
  problem = $state.raw<Problem | null>(null);
  #tries = $state(0);

  /** With `live`, it is also read again on every change of the profile. */
  constructor(read: () => Promise<T>, { live = false } = {}) {
    let [asked, shown] = [0, 0];
    $effect(() => {
      dependOn(this.#tries, live && app.revision);
      const turn = ++asked;
      const show = (value: T | null, problem: Problem | null): void => {
        // Replies can overtake each other.
        if (turn < shown) return;
        [shown, this.value, this.problem] = [turn, value, problem];
      };
      read().then(
        (value) => show(value, null),
        (thrown: unknown) => show(null, asProblem(thrown)),
      );
    });
  }

  retry(): void {
    this.problem = null;
    this.#tries += 1;
  }
}
