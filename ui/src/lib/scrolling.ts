import { on } from "svelte/events";

const NEAR_END = 40;

/** An attachment that keeps the end of a growing list in view, unless the person has scrolled up. */
export function followEnd(scroller: HTMLElement): () => void {
  let [following, lastTop] = [true, 0];
  const stop = on(scroller, "scroll", () => {
    const { scrollTop, scrollHeight, clientHeight } = scroller;
    // Only moving up counts as leaving: the list can grow between our scroll and its event.
    following =
      scrollHeight - scrollTop - clientHeight < NEAR_END || (following && scrollTop >= lastTop);
    lastTop = scrollTop;
  });
  const observer = new ResizeObserver(() => {
    if (following) scroller.scrollTop = scroller.scrollHeight;
  });
  for (const part of [scroller, ...scroller.children]) observer.observe(part);
  return () => {
    stop();
    observer.disconnect();
  };
}
