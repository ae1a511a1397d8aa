/** The keys that work anywhere on the main screen. The same table is shown as help. */

import { app } from "./app.svelte";
import { call, closeWindow, quit } from "./backend";
import { focusWhenDrawn, letterOf, step } from "./focus";
import { isReachable } from "./format";
import { background } from "./toasts.svelte";
import { zoom } from "./zoom";

interface Shortcut {
  /** `Ctrl` stands for the Command key on a Mac. */
  keys: string;
  does: string;
  run: () => unknown;
  /** Also over a dialog, and before the profile is open. */
  always?: true;
}

const all = (selector: string): HTMLElement[] => [
  ...document.querySelectorAll<HTMLElement>(selector),
];

function search(): void {
  document.querySelector<HTMLInputElement>("aside input")?.select();
}

function newTask(): void {
  const contact = app.contact(app.partner);
  app.dialog = isReachable(contact)
    ? { kind: "task", contact: contact.agentId }
    : { kind: "invite" };
}

function selectApproval(): void {
  if (all("form.approval").length === 0) app.selection = { kind: "ai", id: "approvals" };
  focusWhenDrawn("form.approval");
}

function openNeighbour(direction: 1 | -1): void {
  all("nav .entry[aria-current=true]")[0]?.focus();
  step(all("nav .entry"), direction)?.click();
}

export const SHORTCUTS: Shortcut[] = [
  { keys: "Ctrl+K", does: "Jump to anything", run: () => (app.dialog = { kind: "jump" }) },
  { keys: "Ctrl+F", does: "Search", run: search },
  { keys: "Ctrl+N", does: "New task for the open contact", run: newTask },

  { keys: "Ctrl+P", does: "Pair by code", run: () => (app.dialog = { kind: "pair" }) },
  {
    keys: "Ctrl+I",
    does: "Approvals",
    run: () => (app.selection = { kind: "ai", id: "approvals" }),
  },
  // Not Ctrl+I, which people press for italics and then type on.
  { keys: "Ctrl+J", does: "Select a request for approval", run: selectApproval },
  { keys: "Alt+↓", does: "Next contact or task", run: () => openNeighbour(1) },
  { keys: "Alt+↑", does: "Previous contact or task", run: () => openNeighbour(-1) },
  { keys: "F6", does: "Next part of the window", run: () => step(all("[data-region]"), 1) },
  {
    keys: "Ctrl+,",
    does: "Settings",
    run: () => (app.selection = { kind: "settings", id: "profile" }),
  },
  { keys: "Ctrl+/", does: "This list", run: () => (app.dialog = { kind: "shortcuts" }) },
  { keys: "Ctrl++", does: "Larger text", run: () => zoom(1), always: true },
  { keys: "Ctrl+-", does: "Smaller text", run: () => zoom(-1), always: true },
  { keys: "Ctrl+0", does: "Text of the usual size", run: () => zoom(0), always: true },
  { keys: "Ctrl+L", does: "Lock", run: () => background(call("lock", {})), always: true },
  { keys: "Ctrl+W", does: "Close the window", run: () => background(closeWindow()), always: true },
  { keys: "Ctrl+Q", does: "Quit", run: () => background(quit()), always: true },
];

export function press(event: KeyboardEvent): void {
  // On many keyboards, + is Shift and =.
  const sign = { ArrowDown: "↓", ArrowUp: "↑", "=": "+" }[event.key];
  const keys = `${event.ctrlKey || event.metaKey ? "Ctrl+" : ""}${event.altKey ? "Alt+" : ""}${sign ?? letterOf(event)}`;
  const shortcut = SHORTCUTS.find((it) => it.keys === keys);
  if (shortcut && (shortcut.always ?? (app.status?.stage === "ready" && !app.dialog))) {
    event.preventDefault();
    shortcut.run();
  }
}
