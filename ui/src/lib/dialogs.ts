/** The dialogs and menus that can be open over the main screen. */

import type { Id, Task } from "./types";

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
  | { kind: "invite" | "jump" }
  | { kind: "relay"; next?: OpenDialog }
  | { kind: "join"; text?: string }
  | { kind: "moveHub"; url: string }
  | { kind: "check" | "mismatch" | "keyChange" | "address"; contact: Id }
  | { kind: "task"; contact: Id; draft?: Task }
  | { kind: "inspect"; task: Id; message: Id | null }
  | { kind: "preview"; task: Id; file: Id; name: string }
  | { kind: "picture"; task: Id; contact: Id; base64: string }
  | { kind: "folders" | "info"; task: Id; contact: Id }
  | { kind: "call"; task: Id | null; contact: Id }
  | { kind: "secrecy"; contact: Id; task: Task }
  | { kind: "newKey"; revoke: boolean }
  | ({ kind: "confirm" } & Question);
