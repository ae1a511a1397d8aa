/** How a page opens the links in others' text. On one that names no way, they are only text. */

import { getContext, setContext } from "svelte";

type Opener = (link: string) => void;

const KEY = Symbol("link opener");

export function openLinksWith(open: Opener): void {
  setContext(KEY, open);
}

export function linkOpener(): Opener | undefined {
  return getContext(KEY);
}
