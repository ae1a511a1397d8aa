/** How far something of ours has got, in the words that the person sees. */

import type { Author, Message, NetworkName, Task } from "./types";

export type Progress = "waiting" | "sent" | "delivered" | "read" | "failed";

export const PROGRESS_NAMES: Record<Progress, string> = {
  waiting: "Waiting",
  sent: "Sent",
  delivered: "Delivered",
  read: "Read",
  failed: "Not delivered",
};

/** Null for what has come to us, and for a draft. */
export function progressOf(item: Message | Task): Progress | null {
  if (item.delivery === "queued") return "waiting";
  if (item.delivery === "failed") return "failed";
  if (item.delivery !== "sent") return null;
  if ("readAt" in item && item.readAt !== null) return "read";
  return item.deliveredAt === null ? "sent" : "delivered";
}

const WITHOUT_RECEIPTS: Record<NetworkName, string | null> = {
  hub: "Delivery cannot be known: this contact sends no receipts.",
  ace: "Delivery cannot be known: ACE has no receipts.",
  hypha: "Hypha has no receipts. “Sent” means that their service has answered.",
  milo: null,
};

/** Why nothing in this task will be marked as delivered, if that is so. */
export function withoutReceipts(task: Task): string | null {
  return task.receipts || task.delivery === "unsent" ? null : WITHOUT_RECEIPTS[task.network];
}

const AUTHOR_NAMES: Record<Author, string | null> = {
  person: null,
  model: "Written by AI",
  edited: "Written by AI, edited",
  command: "Sent by a command",
};

/** Who wrote or sent something, where that was not a person. `sender` is whose AI it was. */
export function authorship(item: Message | Task, sender: string): string | null {
  // Beside the mark of an edit, saying so twice would only confuse.
  if (item.author === "edited" && "editedAt" in item && item.editedAt) return AUTHOR_NAMES.model;
  if (item.author !== "model" || !("kind" in item)) return item.author && AUTHOR_NAMES[item.author];
  const words = item.kind === "file" ? "Sent by AI" : AUTHOR_NAMES.model;
  return item.approved ? `${words}, approved by ${sender}` : words;
}

const RUN_MILLISECONDS = 3 * 60 * 1000;

/** Whether the line under `next` says all that the one under `message` would. */
export function isContinuedBy(message: Message, next: Message | undefined): boolean {
  if (!next || next.kind === "rejected" || next.kind === "notice" || message.problem) return false;
  if (message.editedAt !== null || next.editedAt !== null) return false;
  const line = (it: Message): string =>
    [it.outgoing, authorship(it, ""), it.label, progressOf(it)].join();
  const gap = Math.abs(Date.parse(next.createdAt) - Date.parse(message.createdAt));
  return line(message) === line(next) && gap < RUN_MILLISECONDS;
}
