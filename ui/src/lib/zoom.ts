/** The size of everything in the window, in percent. */

import { app } from "./app.svelte";
import { background } from "./toasts.svelte";

export const ZOOM_LEVELS = [80, 90, 100, 110, 125, 150, 175, 200];
export const USUAL_ZOOM = 100;

/** One level larger or smaller. With 0, back to the usual size. */
export function zoom(step: 1 | 0 | -1): void {
  const now = app.preferences.zoom ?? USUAL_ZOOM;
  const beyond = ZOOM_LEVELS.filter((level) => (level - now) * step > 0);
  const next = step === 0 ? USUAL_ZOOM : beyond.at(step === 1 ? 0 : -1);
  background(app.prefer({ zoom: next ?? now }));
}
