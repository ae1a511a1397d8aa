/** The one door to Rust. Nothing else imports Tauri. */

import { Channel, invoke } from "@tauri-apps/api/core";
import type { Calls, Event, FileCalls, Id, Problem } from "./types";

/** The call that a file is chosen for. Rust keeps its path for that call alone, and for one use. */
export type Purpose = keyof FileCalls;

/** What dropped files are for. */
export type Aim = "contact" | { form: Purpose } | "envelopes" | null;

/** A file that has been dropped or picked, and not sent yet. Rust keeps its path. */
export interface StagedFile {
  id: number;
  name: string;
  /** Null for a folder. */
  size: number | null;
}

/** What happens while files are dragged over the window. */
export type Drag =
  | { kind: "entered"; count: number; x: number; y: number }
  | { kind: "moved"; x: number; y: number }
  | { kind: "staged"; files: StagedFile[] }
  | { kind: "chosen"; name: string }
  | { kind: "ended" };

export interface Preferences {
  theme: "system" | "light" | "dark";
  keepRunning: boolean;
  /** In percent. */
  zoom?: number;
}

export interface Listeners {
  events: (event: Event) => void;
  drags: (drag: Drag) => void;
  problems: (problem: Problem) => void;
}

/** The page always means a stored id. Without `id:`, another contact's name could match it too. */
function request(call: string, args: object): object {
  const hasContact = "contact" in args && typeof args.contact === "string";
  return { call, args: hasContact ? { ...args, contact: `id:${String(args.contact)}` } : args };
}

export function call<Name extends keyof Calls>(
  name: Name,
  args: Calls[Name]["args"],
): Promise<Calls[Name]["reply"]> {
  return invoke("call", { request: request(name, args) });
}

/** Opens the system's picker. Resolves to the chosen name, or to null if the person cancels. */
export function choose(purpose: Purpose): Promise<string | null> {
  return invoke("choose", { purpose });
}

/** Makes a call on the file that was last chosen or dropped for it. */
export function callOn<Name extends Purpose>(
  name: Name,
  args: FileCalls[Name]["args"],
): Promise<FileCalls[Name]["reply"]> {
  return invoke("call_on_chosen", { request: request(name, args) });
}

export function subscribe(listeners: Listeners): Promise<void> {
  return invoke("subscribe", {
    events: new Channel(listeners.events),
    drags: new Channel(listeners.drags),
    problems: new Channel(listeners.problems),
  });
}

/** Rust takes the drop itself. */
export function aimDrops(aim: Aim): Promise<void> {
  return invoke("aim_drops", { aim });
}

export function pickFiles(folders: boolean): Promise<StagedFile[]> {
  return invoke("pick_files", { folders });
}

export function sendStaged(task: Id, { id }: StagedFile): Promise<void> {
  return invoke("send_staged", { task, id });
}

export function discardStaged(files: StagedFile[]): Promise<void> {
  return invoke("discard_staged", { ids: files.map(({ id }) => id) });
}

/** Rust saves it if need be, and asks the person first if it could run. */
export function openFile(task: Id, file: Id): Promise<void> {
  return invoke("open_file", { task, file });
}

export function showInFolder(task: Id, file: Id): Promise<void> {
  return invoke("show_in_folder", { task, file });
}

/** Resolves to the saved file's path, or to null if the person cancels. */
export function saveFile(task: Id, file: Id, choose: boolean): Promise<string | null> {
  return invoke("save_file", { task, file, choose });
}

/** Rust asks the person first. */
export function openLink(link: string): Promise<void> {
  return invoke("open_link", { link });
}

/** Reads the window's preferences, after replacing them if `next` is given. */
export function preferences(next?: Preferences): Promise<Preferences> {
  return invoke("preferences", { new: next });
}

export function openProfile(name: string): Promise<void> {
  return invoke("open_profile", { name });
}

export function closeWindow(): Promise<void> {
  return invoke("close_window");
}

/** Says whether the app starts at sign-in, after changing that if `on` is given. */
export function startAtSignIn(on?: boolean): Promise<boolean> {
  return invoke("start_at_sign_in", { on });
}

/** Rust asks the person first, if others depend on this computer. */
export function quit(): Promise<void> {
  return invoke("quit");
}
