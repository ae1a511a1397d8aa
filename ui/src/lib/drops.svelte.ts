/** What on the screen would take a dropped file. */

import { app } from "./app.svelte";
import type { Aim, Drag, Purpose, StagedFile } from "./backend";
import { isText, pastedPicture } from "./clipboard";
import { type Recipient, isOpen, takesFiles } from "./recipients";
import { background } from "./toasts.svelte";
import type { Id } from "./types";

class Drops {
  /** How many files are being held over the window. */
  held = $state(0);
  /** The id of the contact or task whose row in the sidebar they are held over. */
  row = $state<Id | null>(null);
  /** The contact or the conversation that is open. */
  open = $state.raw<Recipient | null>(null);
  form = $state.raw<{ purpose: Purpose; take: (name: string) => void } | null>(null);
  /** Set while files are waiting to be sent, so that more can join them. */
  addMore = $state.raw<((files: StagedFile[]) => void) | null>(null);
  /** Whether a drop that has no other use is opened as ACE envelopes. */
  envelopes = $state(false);

  get recipient(): Recipient | null {
    const recipient = this.row === null ? this.open : recipientOf(this.row);
    return !app.dialog && recipient && takesFiles(app.contact(recipient.contact))
      ? recipient
      : null;
  }

  get aim(): Aim {
    if (this.addMore || (this.row !== null && this.recipient)) return "contact";
    if (this.form) return { form: this.form.purpose };
    if (this.recipient) return "contact";
    if (this.envelopes) return "envelopes";
    return !app.dialog && app.contacts.some(takesFiles) ? "contact" : null;
  }

  hear(drag: Drag): void {
    if (drag.kind === "entered") this.held = drag.count;
    if (drag.kind === "entered" || drag.kind === "moved") {
      const row = document.elementFromPoint(drag.x, drag.y)?.closest<HTMLElement>("nav [data-id]");
      this.row = row?.dataset.id ?? null;
      return;
    }
    if (drag.kind === "chosen") this.form?.take(drag.name);
    if (drag.kind === "staged") this.stage(drag.files, this.recipient);
    // GTK says that the pointer has left just before it reports a drop, so the row is kept.
    this.held = 0;
  }

  /** Shows `files` with their recipient, for the person to send or to cancel. */
  stage(files: StagedFile[], to: Recipient | null): void {
    if (this.addMore) this.addMore(files);
    else if (files.length > 0) app.dialog = { kind: "files", to, files };
  }
}

function recipientOf(row: Id): Recipient | null {
  if (app.contact(row)) return { contact: row, task: null };
  for (const { contact, tasks } of app.lists) {
    const task = tasks.find(({ taskId }) => taskId === row);
    if (task) return { contact, task: isOpen(task) ? { id: row, title: task.title } : null };
  }
  return null;
}

export const drops = new Drops();

/** A clipboard can hold what its owner has forgotten, so a picture is shown before it goes. */
export function stagePasted(event: ClipboardEvent, to: Recipient): void {
  if (isText(event)) return;
  event.preventDefault();
  const show = (picture: string): unknown =>
    (app.dialog = { kind: "files", to, files: [], picture });
  background(pastedPicture(event).then(show));
}

/** While the calling component is on screen, a dropped file is for `purpose`. */
export function takeDrops(purpose: () => Purpose, take: (name: string) => unknown): void {
  $effect(() => {
    drops.form = { purpose: purpose(), take };
    return () => (drops.form = null);
  });
}
