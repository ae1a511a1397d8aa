/** What needs the person, sorted into the inbox's sections. */

import { app } from "./app.svelte";
import type { Contact, InboxTask } from "./types";

export interface Needs {
  /** Their key has changed, or someone else has tried their link. */
  doubted: Contact[];
  undelivered: InboxTask[];
  input: InboxTask[];
  unread: InboxTask[];
  unchecked: Contact[];
}

export function needs(): Needs {
  const found: Needs = { doubted: [], undelivered: [], input: [], unread: [], unchecked: [] };
  for (const contact of app.contacts) {
    const { barrier, trust, joining, linkTriedAgain } = contact;
    if (barrier === "keyChanged" || (linkTriedAgain && barrier === null))
      found.doubted.push(contact);
    else if (trust === "pinned" && barrier === null && !joining) found.unchecked.push(contact);
  }
  for (const item of app.inbox) {
    if (item.task.delivery === "failed") found.undelivered.push(item);
    else if (item.task.status === "input-required") found.input.push(item);
    else found.unread.push(item);
  }
  return found;
}

/** How many lines the inbox has, with the AI's requests and questions. */
export function countNeeds(): number {
  const { doubted, unchecked } = needs();
  const { pending = 0, questions = 0 } = app.supervision ?? {};
  return doubted.length + unchecked.length + app.inbox.length + pending + questions;
}
