import { asProblem } from "./backend";
import type { Problem } from "./types";

/** Something that the person starts and waits for: whether it is under way, and how it failed. */
export class Attempt {
  busy = $state(false);
  problem = $state<Problem | null>(null);

  /** Does nothing while an earlier run is under way, so a double click counts once. */
  async run(work: () => Promise<unknown>): Promise<void> {
    if (this.busy) return;
    this.busy = true;
    this.problem = null;
    try {
      await work();
    } catch (thrown) {
      this.problem = asProblem(thrown);
    } finally {
      this.busy = false;
    }
  }

  /** A form's submit handler that runs `work`. */
  submit(work: () => Promise<unknown>): (event: Event) => void {
    return (event) => {
      event.preventDefault();
      void this.run(work);
    };
  }
}
