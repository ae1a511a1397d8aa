/** Requests for approval: reading them, approving them, and knowing that the person has seen them. */

import { app } from "./app.svelte";
import { call } from "./backend";
import { toasts } from "./toasts.svelte";
import type { Approval, Id } from "./types";

export interface Edit {
  title: string | null;
  text: string;
}

/** An element that fills its pane's width may lack a fraction of a pixel. */
const WHOLE = 0.98;

export async function waitingApprovals(): Promise<Approval[]> {
  if (!app.supervision?.pending) return [];
  return (await call("approvals", {})).filter(({ state }) => state === "pending");
}

export async function approve(id: Id, edit: Edit | null): Promise<void> {
  const changes = { title: edit?.title ?? null, text: edit?.text ?? null };
  const { answer } = await call("approve", { id, ...changes, wait: false });
  if (answer) toasts.say(answer);
}

/** Whether it may be approved together with others: it has no warning, and all of it is shown. */
export function joinsBatch({ routine, overtaken, kind, fields }: Approval): boolean {
  return routine && !overtaken && kind !== "decision" && fields.every((it) => !it.omitted);
}

/** An attachment that reports whether all of its element is in view. */
export function watchView(
  report: (isInView: boolean) => void,
): (element: HTMLElement) => () => void {
  return (element) => {
    const observer = new IntersectionObserver(
      (entries) => report((entries.at(-1)?.intersectionRatio ?? 0) >= WHOLE),
      { threshold: WHOLE },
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
