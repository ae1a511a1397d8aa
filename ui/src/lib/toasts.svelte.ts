/** Problems and good news that have no place of their own on the screen. */

import { asProblem } from "./problems";
import type { Problem } from "./types";

const MAX_PROBLEMS = 4;
const NEWS_MS = 5000;

class Toasts {
  /** They stay until dismissed. */
  problems = $state.raw<Problem[]>([]);
  news = $state("");
  #timer: ReturnType<typeof setTimeout> | undefined;

  problem(thrown: unknown): void {
    this.problems = [...this.problems, asProblem(thrown)].slice(-MAX_PROBLEMS);
  }

  say(news: string): void {
    this.news = news;
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => (this.news = ""), NEWS_MS);
  }
}

export const toasts = new Toasts();

/** Lets `work` go on by itself, and shows its problem if it has one. */
export function background(work: Promise<unknown>): void {
  work.catch((thrown: unknown) => {
    // Whoever has just cancelled needs no telling.
    if (asProblem(thrown).code !== "declined") toasts.problem(thrown);
  });
}
