/** How far something of ours has got, in the words that the person sees. */

import type { Message, NetworkName, Task } from "./types";

export type Progress = "waiting" | "sent" | "delivered" | "failed";

export const PROGRESS_NAMES: Record<Progress, string> = {
  waiting: "Waiting",
  sent: "Sent",
  delivered: "Delivered",
  failed: "Not delivered",
};

/** Null for what has come to us, and for a draft. */
export function progressOf(item: Pick<Message, "delivery" | "deliveredAt">): Progress | null {
  if (item.delivery === "queued") return "waiting";
  if (item.delivery === "failed") return "failed";
  if (item.delivery !== "sent") return null;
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

const RUN_MILLISECONDS = 3 * 60 * 1000;

/** Whether the line under `next` says all that the one under `message` would. */
export function isContinuedBy(message: Message, next: Message | undefined): boolean {
  if (!next || next.kind === "rejected" || next.kind === "notice" || message.problem) return false;
  const line = (it: Message): string => [it.outgoing, it.author, it.label, progressOf(it)].join();
  const gap = Math.abs(Date.parse(next.createdAt) - Date.parse(message.createdAt));
  return line(message) === line(next) && gap < RUN_MILLISECONDS;
}
