import { on } from "svelte/events";

const DRAWING_MS = 2000;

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

/** A key's name in capitals. On a keyboard with no Latin letters, the key's place counts. */
export function letterOf({ key, code }: KeyboardEvent): string {
  return (/^[ -~]+$/.test(key) ? key : code.replace("Key", "")).toUpperCase();
}

/** Gives the keyboard to what `selector` finds, once that has been loaded and drawn. */
export function focusWhenDrawn(selector: string): void {
  const [before, end] = [document.activeElement, performance.now() + DRAWING_MS];
  const look = (): void => {
    // The person has gone on to something else, and what they type there must not land here.
    if (![before, document.body].includes(document.activeElement)) return;
    const found = document.querySelector<HTMLElement>(selector);
    if (found) found.focus();
    else if (performance.now() < end) requestAnimationFrame(look);
  };
  requestAnimationFrame(look);
}
