/** What on the screen would take a dropped file. */

import type { Aim, Purpose } from "./backend";
import type { Contact, Id } from "./types";

class Drops {
  /** How many files are being held over the window. */
  held = $state(0);
  conversation = $state.raw<{ task: Id; contact: Contact } | null>(null);
  form = $state.raw<{ purpose: Purpose; take: (name: string) => void } | null>(null);

  get aim(): Aim {
    if (this.form) return { form: this.form.purpose };
    return this.conversation && { task: this.conversation.task };
  }
}

export const drops = new Drops();
