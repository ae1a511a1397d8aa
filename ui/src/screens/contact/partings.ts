/** The ways of trusting a contact less, each with the question that comes before it. */

import { app } from "../../lib/app.svelte";
import { call } from "../../lib/backend";
import type { Item } from "../../lib/dialogs";
import { nameOf } from "../../lib/format";
import type { Contact } from "../../lib/types";

export function partings(contact: Contact): Item[] {
  const { barrier, trust, agentId } = contact;
  const item = (
    name: "reset_secrecy" | "disconnect" | "revoke" | "block" | "remove_contact",
    verb: string,
    title: string,
    text: string,
  ): Item => ({
    text: `${verb}…`,
    danger: name !== "disconnect" && name !== "reset_secrecy",
    run: () =>
      (app.dialog = {
        kind: "confirm",
        verb,
        title,
        text,
        run: () => call(name, { contact: agentId }),
      }),
  });
  const name = nameOf(contact);
  return [
    contact.forwardSecrecy &&
      barrier === null &&
      item(
        "reset_secrecy",
        "Stop forward secrecy",
        `Stop forward secrecy with ${name}?`,
        "Do this only if they have told you, not by way of the hub, that they have gone back to PairAI's client. It starts again when their Chaperone offers it.",
      ),
    barrier !== "blocked" &&
      barrier !== "disconnected" &&
      barrier !== "readOnly" &&
      item(
        "disconnect",
        "Disconnect",
        `Disconnect from ${name}?`,
        "Your open tasks with them are cancelled. The history stays, and you can invite them again.",
      ),
    trust !== null &&
      trust !== "revoked" &&
      item(
        "revoke",
        "Revoke key",
        `Revoke the key of ${name}?`,
        "Do this if their key may have been stolen. Nothing more is sent to it or taken from it, whoever turns up with it.",
      ),
    barrier !== "blocked" &&
      barrier !== "readOnly" &&
      item(
        "block",
        "Block",
        `Block ${name}?`,
        "You are disconnected, your open tasks are cancelled, and they cannot pair with you again. The history stays.",
      ),
    barrier !== "blocked" &&
      item(
        "remove_contact",
        "Delete contact",
        `Delete ${name}?`,
        "You are disconnected, and all your tasks and files with them are deleted from this computer for good.",
      ),
  ].filter((it) => it !== false);
}
