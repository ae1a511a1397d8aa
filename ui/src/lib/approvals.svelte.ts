/** What keeps a request from being approved before the person has seen it. */

import type { Approval } from "./types";

/** Something that has just appeared or moved may be under a pointer that was aimed at another. */
const SETTLE_MS = 700;

/** Whether it may be approved together with others: it has no warning, and all of it is shown. */
export function isRoutine({ risky, mayHold, kind, fields }: Approval): boolean {
  return !risky && mayHold.length === 0 && kind !== "decision" && fields.every((it) => !it.omitted);
}

/** Whether the contact, who last wrote at `lastHeard`, has done so since this was drafted. */
export function isOvertaken({ kind, createdAt }: Approval, lastHeard = ""): boolean {
  return kind !== "read" && lastHeard > createdAt;
}

/** Tells whether a value has stayed the same for long enough to be acted on. */
export class Settling {
  #settled = $state<string | number | boolean | null>(null);
  readonly #read: () => string | number | boolean;

  constructor(read: () => string | number | boolean) {
    const value = $derived(read());
    this.#read = () => value;
    $effect(() => {
      const now = value;
      const timer = setTimeout(() => (this.#settled = now), SETTLE_MS);
      return () => clearTimeout(timer);
    });
  }

  get isDone(): boolean {
    return this.#settled === this.#read();
  }
}

/** An attachment that calls `report` once its element has been wholly in view. */
export function whenInView(report: () => void): (element: HTMLElement) => () => void {
  return (element) => {
    const observer = new IntersectionObserver(
      (entries) => entries.some((it) => it.intersectionRatio > 0.9) && report(),
      { threshold: 0.95 },
    );
    observer.observe(element);
    return () => observer.disconnect();
  };
}

/** An attachment that reports the heights of its element's pane and of all that is in that. */
export function watchLayout(
  report: (heights: string) => void,
): (element: HTMLElement) => () => void {
  return (element) => {
    const pane = element.closest("[data-region]") ?? element;
    const parts = [pane, ...pane.children];
    const observer = new ResizeObserver(() => report(parts.map((it) => it.clientHeight).join()));
    for (const part of parts) observer.observe(part);
    return () => observer.disconnect();
  };
}
