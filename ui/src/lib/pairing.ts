/** The last pairing code outlasts its dialog, because it works until it is used or has expired. */

import type { Id, PairingCode } from "./types";

interface MadeCode {
  made: PairingCode;
  /** Of its hub, if that is not the default one. */
  url: string | null;
  /** The contacts that there were when it was made. */
  known: Id[];
}

let last: MadeCode | null = null;

export function rememberCode(code: MadeCode): void {
  last = { ...code, known: [...code.known] };
}

/** A new one among `contacts` means that the code has been used. */
export function recallCode(contacts: Id[]): MadeCode | null {
  const hasExpired = Date.parse(last?.made.expiresAt ?? "") <= Date.now();
  if (hasExpired || contacts.some((id) => !last?.known.includes(id))) last = null;
  return last;
}
