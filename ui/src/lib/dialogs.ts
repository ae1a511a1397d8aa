/** The dialogs and menus that can be open over the main screen. */

import type { StagedFile } from "./backend";
import type { Recipient } from "./recipients";
import type { Id, Message, Preview, Task } from "./types";

/** A question before something that is hard or impossible to undo. */
export interface Question {
  title: string;
  text: string;
  verb: string;
  /** The label of a switch, which starts off. */
  option?: string;
  run: (option: boolean) => Promise<unknown>;
}

/** A line of a menu. */
export interface Item {
  text: string;
  run: () => unknown;
  danger?: boolean;
}

/** What two people compare to check a key. */
export type CheckWay = "digits" | "words" | "code" | "fingerprints";

export type OpenDialog =
  | { kind: "pair" | "level" | "backup" | "export" | "listing" | "shortcuts" | "hyphaContact" }
  | { kind: "invite" | "jump" | "dailyBackup" }
  | { kind: "device"; id?: Id }
  | { kind: "relay"; next?: OpenDialog }
  | { kind: "join"; text?: string }
  | { kind: "moveHub"; url: string }
  | { kind: "check" | "mismatch" | "keyChange" | "address"; contact: Id }
  | { kind: "task"; contact: Id; draft?: Task }
  | { kind: "inspect"; task: Id; message: Id | null }
  | { kind: "preview"; name: string; read: () => Promise<Preview> }
  /** `picture` is a pasted one, in base64. */
  | { kind: "files"; to: Recipient | null; files: StagedFile[]; picture?: string }
  | { kind: "forward" | "revisions"; task: Id; message: Message }
  | { kind: "folders" | "info"; task: Id; contact: Id }
  | { kind: "call"; task: Id | null; contact: Id }
  | { kind: "secrecy"; contact: Id; task: Task }
  | { kind: "newKey"; revoke: boolean }
  | ({ kind: "confirm" } & Question);
