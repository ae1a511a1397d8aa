/** The one door to Rust. Nothing else imports Tauri. */

import { Channel, invoke } from "@tauri-apps/api/core";
import type { Calls, Event, Id, Problem } from "./types";

export interface Listeners {
  events: (event: Event) => void;
  /** How many files are being held over the window. */
  dragging: (count: number) => void;
  problems: (problem: Problem) => void;
}

export function call<Name extends keyof Calls>(
  name: Name,
  args: Calls[Name]["args"],
): Promise<Calls[Name]["reply"]> {
  return invoke("call", { request: { call: name, args } });
}

export function subscribe(listeners: Listeners): Promise<void> {
  return invoke("subscribe", {
    events: new Channel(listeners.events),
    dragging: new Channel(listeners.dragging),
    problems: new Channel(listeners.problems),
  });
}

/** Names the task that dropped files go to. Rust takes the drop itself. */
export function aimDrops(task: Id | null): Promise<void> {
  return invoke("aim_drops", { task });
}

export function pickFiles(task: Id): Promise<void> {
  return invoke("pick_files", { task });
}

/** Resolves to the saved file's path, or to null if the person cancels. */
export function saveFile(task: Id, file: Id, choose: boolean): Promise<string | null> {
  return invoke("save_file", { task, file, choose });
}

/** Whatever a call threw, in the form that Rust's own errors have. */
export function asProblem(thrown: unknown): Problem {
  if (typeof thrown === "object" && thrown !== null && "code" in thrown && "next" in thrown) {
    return thrown as Problem;
  }
  return { code: "invalid", cause: String(thrown), next: "Try again, or restart Chaperone." };
}
