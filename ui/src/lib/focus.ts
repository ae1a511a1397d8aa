/** An attachment that gives its element the keyboard, once any dialog around it has opened. */
export function focus(element: HTMLElement): void {
  queueMicrotask(() => element.focus());
}
