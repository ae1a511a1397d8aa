/** What can be done with a message. */

import { app } from "../../lib/app.svelte";
import { call } from "../../lib/backend";
import type { Item } from "../../lib/dialogs";
import { SMALL_FILE } from "../../lib/format";
import { background } from "../../lib/toasts.svelte";
import type { Message, Task } from "../../lib/types";

/** The message box, if the task can be written in. */
export interface Writing {
  startReply: (message: Message) => void;
  startEdit: (message: Message, text: string) => void;
}

/** For how long a message can be changed. Rust holds the rule, and this only spares a refusal. */
const CHANGEABLE_MS = 7 * 24 * 60 * 60 * 1000;

export const isText = ({ kind }: Message): boolean => kind === "text" || kind === "json";
const hasContent = (message: Message): boolean => isText(message) || message.kind === "file";
const isChangeable = (message: Message): boolean =>
  message.outgoing &&
  hasContent(message) &&
  Date.now() - Date.parse(message.createdAt) < CHANGEABLE_MS;

export const isEditable = (message: Message): boolean =>
  isChangeable(message) && isText(message) && !message.forwarded;

/** `readAll` gives the whole text, of which the conversation may hold only the start. */
export function contentItems(
  { taskId: task }: Task,
  message: Message,
  readAll: () => Promise<string>,
  writing?: Writing,
): Item[] {
  const items: Item[] = [];
  if (!hasContent(message)) return items;
  if (writing) items.push({ text: "Reply", run: () => writing.startReply(message) });
  if (writing && isEditable(message)) {
    const edit = async (): Promise<void> => writing.startEdit(message, await readAll());
    items.push({ text: "Edit", run: () => background(edit()) });
  }
  const { file } = message;
  if (isText(message) || (file && file.files === null && file.size <= SMALL_FILE)) {
    items.push({ text: "Forward…", run: () => (app.dialog = { kind: "forward", task, message }) });
  }
  if (isText(message)) {
    const copy = async (): Promise<void> => navigator.clipboard.writeText(await readAll());
    items.push({ text: "Copy text", run: () => background(copy()) });
  }
  return items;
}

export function deletionItems(task: Task, message: Message, writing?: Writing): Item[] {
  const here = { text: "Delete…", danger: true, run: () => deleteHere(task, message) };
  if (!writing || !isChangeable(message)) return [here];
  return [
    { ...here, text: "Delete for me…" },
    { text: "Delete for both…", danger: true, run: () => deleteForBoth(task, message) },
  ];
}

const noun = ({ kind }: Message): string => (kind === "file" ? "file" : "message");

function deleteHere({ taskId: task, network }: Task, message: Message): void {
  const wasSent = message.delivery === "sent" && hasContent(message);
  app.dialog = {
    kind: "confirm",
    title: `Delete this ${noun(message)}?`,
    text: `It is deleted from this computer for good.${wasSent ? " If it has reached your contact, they keep their copy." : ""}`,
    option: wasSent && network === "hub" ? "Also delete it from the hub" : undefined,
    verb: "Delete",
    run: (on_hub) => call("delete_message", { task, message: message.id, on_hub }),
  };
}

function deleteForBoth({ taskId: task, contact }: Task, message: Message): void {
  app.dialog = {
    kind: "confirm",
    title: `Delete this ${noun(message)} for both of you?`,
    text: app.contact(contact)?.takesEdits
      ? "You will both see that something was deleted. They may have read or saved it already."
      : "Their app cannot delete it. They keep their copy, and get a message that asks them to disregard it.",
    verb: "Delete for both",
    run: () => call("delete_for_both", { task, message: message.id, wait: false }),
  };
}
