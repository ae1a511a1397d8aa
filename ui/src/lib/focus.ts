import { on } from "svelte/events";

/** An attachment that gives its element the keyboard, once any dialog around it has opened. */
export function focus(element: HTMLElement): void {
  queueMicrotask(() => element.focus());
}

/** Gives the keyboard to the element `step` places from the current one, round and round. */
export function step(elements: Iterable<HTMLElement>, step: 1 | -1): HTMLElement | undefined {
  const all = [...elements];
  const at = all.findIndex((element) => element.contains(document.activeElement));
  const next = all.at(at < 0 ? Math.min(step, 0) : (at + step) % all.length);
  next?.focus();
  return next;
}

/** An attachment that lets the up and down arrows move among the controls that `selector` finds. */
export function arrows(selector: string): (list: HTMLElement) => () => void {
  return (list) =>
    on(list, "keydown", (event) => {
      if (event.altKey || (event.key !== "ArrowDown" && event.key !== "ArrowUp")) return;
      event.preventDefault();
      step(list.querySelectorAll<HTMLElement>(selector), event.key === "ArrowDown" ? 1 : -1);
    });
}
