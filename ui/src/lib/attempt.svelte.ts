import { asProblem } from "./problems";
import type { Problem } from "./types";

interface Heeder {
  heed(problem: Problem): void;
}

/** Something that the person starts and waits for: whether it is under way, and how it failed. */
export class Attempt {
  busy = $state(false);
  problem = $state.raw<Problem | null>(null);
  readonly #heeders: Heeder[];

  /** Each of `heeders` is told of a problem, so that it can offer a way round it. */
  constructor(...heeders: Heeder[]) {
    this.#heeders = heeders;
  }

  /** Does nothing while an earlier run is under way, so a double click counts once. */
  async run(work: () => Promise<unknown>): Promise<void> {
    if (this.busy) return;
    this.busy = true;
    this.problem = null;
    try {
      await work();
    } catch (thrown) {
      const problem = asProblem(thrown);
      // Whoever has just cancelled needs no telling.
      if (problem.code !== "declined") this.problem = problem;
      for (const heeder of this.#heeders) heeder.heed(problem);
    } finally {
      this.busy = false;
    }
  }

  /** Drops the problem whenever the state that `read` uses changes, because it was about the old. */
  forgetOnChange(read: () => unknown): void {
    $effect(() => {
      read();
      this.problem = null;
    });
  }

  /** A form's submit handler that runs `work`. */
  submit(work: () => Promise<unknown>): (event: Event) => void {
    return (event) => {
      event.preventDefault();
      void this.run(work);
    };
  }
}
