/** Whom files and forwarded messages can go to. */

import { call } from "./backend";
import { isReachable } from "./format";
import type { Contact, Id, TaskSummary } from "./types";

export interface Recipient {
  contact: Id;
  /** With none, it goes to the chat with them. */
  task: { id: Id; title: string } | null;
}

/** The title of the task that holds what has no subject. */
export const CHAT_TITLE = "Chat";

export function takesFiles(contact: Contact | undefined): contact is Contact {
  return isReachable(contact) && contact.network === "hub";
}

export function isOpen({ status, delivery }: TaskSummary): boolean {
  return ["submitted", "working", "input-required"].includes(status) && delivery !== "rejected";
}

/** The task to send to. The chat is begun if there is none yet. */
export async function taskFor({ contact, task }: Recipient): Promise<Id> {
  return task?.id ?? (await call("chat_with", { contact })).taskId;
}
