/** The page's part in locking: saying that someone is there, and forgetting all it has shown. */

import { call } from "./backend";

const MARK = "locked";
const ACTIVITY_MS = 1000;

/** Whether this page came after a lock. If so, the vault opens only when the person asks. */
export function wasLocked(): boolean {
  return sessionStorage.getItem(MARK) !== null;
}

/** Loads the page anew, so that no variable, field or undo step still holds any of the history. */
export function startAfresh(): void {
  sessionStorage.setItem(MARK, "");
  location.reload();
}

let reportedAt = -Infinity;

export function reportActivity({ timeStamp }: Event): void {
  if (timeStamp - reportedAt < ACTIVITY_MS) return;
  reportedAt = timeStamp;
  call("activity", {}).catch(() => undefined);
}
