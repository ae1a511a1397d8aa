/** What on the screen would take a dropped file. */

import type { Aim, Purpose } from "./backend";
import type { Contact, Id } from "./types";

class Drops {
  /** How many files are being held over the window. */
  held = $state(0);
  conversation = $state.raw<{ task: Id; contact: Contact } | null>(null);
  form = $state.raw<{ purpose: Purpose; take: (name: string) => void } | null>(null);
  /** Whether a drop that has no other use is opened as ACE envelopes. */
  envelopes = $state(false);

  get aim(): Aim {
    if (this.form) return { form: this.form.purpose };
    if (this.conversation) return { task: this.conversation.task };
    return this.envelopes ? "envelopes" : null;
  }
}

export const drops = new Drops();

/** While the calling component is on screen, a dropped file is for `purpose`. */
export function takeDrops(purpose: () => Purpose, take: (name: string) => unknown): void {
  $effect(() => {
    drops.form = { purpose: purpose(), take };
    return () => (drops.form = null);
  });
}
