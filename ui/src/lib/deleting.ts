/** Deleting the whole profile. */

import { call, startAtSignIn } from "./backend";

export const DELETION_WARNING =
  "Your key, contacts, messages and files are deleted from this computer. Those whom you have invited to this computer can no longer reach you. Only a backup can undo this. Files that you have saved elsewhere stay.";

/** Rust asks the person once more. */
export async function deleteProfile(onHubs: boolean): Promise<void> {
  // The page is loaded anew as soon as the profile closes, so this cannot come after.
  const didStart = await startAtSignIn().catch(() => false);
  if (didStart) await startAtSignIn(false);
  try {
    await call("delete_profile", { on_hubs: onHubs });
  } catch (thrown) {
    if (didStart) await startAtSignIn(true);
    throw thrown;
  }
}
