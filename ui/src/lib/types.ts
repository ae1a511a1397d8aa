// Generated from crates/core. To rewrite it: UPDATE_TYPES=1 cargo test -p chaperone-core

export type Calls = {
  status: { args: Record<string, never>, reply: Status },
  set_up: { args: { name: string, hub: HubChoice, passphrase: Secret | null }, reply: Account },
  unlock: { args: { passphrase: Secret | null }, reply: null },
  account: { args: Record<string, never>, reply: Account },
  share_hub: { args: { shared: boolean }, reply: Account },
  create_code: { args: Record<string, never>, reply: PairingCode },
  pair: { args: { code: string }, reply: Contact },
  contacts: { args: Record<string, never>, reply: Array<Contact> },
  verify: { args: { contact: string, fingerprint: string }, reply: Contact },
  set_alias: { args: { contact: string, alias: string | null }, reply: Contact },
  add_demo_contact: { args: Record<string, never>, reply: Contact },
  tasks: { args: Record<string, never>, reply: Array<Task> },
  conversation: { args: { task: string }, reply: Conversation },
  create_task: { args: { contact: string, title: string, description: string, wait: boolean }, reply: Task },
  set_status: { args: { task: string, status: TaskStatus, wait: boolean }, reply: Task },
  send_text: { args: { task: string, text: string, wait: boolean }, reply: Message },
  mark_read: { args: { task: string, through: number }, reply: null },
  retry: { args: { task: string }, reply: null },
  hub_record: { args: { task: string }, reply: HubRecord },
  refresh: { args: Record<string, never>, reply: null },
  sync: { args: Record<string, never>, reply: SyncReport },
};

export type Account = { agentId: Id, name: string, fingerprint: string, level: Level, hub: string,
/**
 * Set if this profile runs its hub itself.
 */
hosting: Hosting | null, };

export type Connection = {
/**
 * Whether the hub is pushing news over a WebSocket. Without that, it is polled.
 */
live: boolean,
/**
 * Why the last look at the hub failed, if it did.
 */
problem: Problem | null, };

export type Contact = { agentId: Id,
/**
 * The name that they had when first seen.
 */
name: string, alias: string | null,
/**
 * Of the pinned key. Like `trust`, it is null for an agent that has no usable key.
 */
fingerprint: string | null, trust: Trust | null,
/**
 * Of the key that the hub shows now, while `trust` is `changed`.
 */
newFingerprint: string | null,
/**
 * For the demo contact: the fingerprint that it reads out, not by way of the hub.
 */
demoFingerprint: string | null, };

export type Conversation = { messages: Array<Message>, taskId: Id,
/**
 * The other party's agent id.
 */
contact: Id, contactName: string,
/**
 * Whether this profile started it.
 */
outgoing: boolean, title: string, description: string, status: TaskStatus,
/**
 * The states that this profile may move it to.
 */
nextStatuses: Array<TaskStatus>, takesMessages: boolean, delivery: Delivery,
/**
 * Why it is queued, failed or rejected.
 */
problem: string | null, unread: number, createdAt: string, updatedAt: string, };

export type Delivery = "queued" | "sent" | "failed" | "receiving" | "received" | "rejected";

export type ErrorCode = "invalid" | "notFound" | "notSetUp" | "locked" | "passphraseNeeded" | "wrongPassphrase" | "keychainLocked" | "keychainMissing" | "keychainEmpty" | "inWindow" | "busy" | "insecureHub" | "unreachable" | "rateLimited" | "badReply" | "refused" | "fingerprintMismatch" | "keyChanged" | "storage";

export type Event = { "event": "changed" } | { "event": "progress", seq: number, done: number, total: number | null, };

export type File = { fileId: Id, name: string, mimeType: string, size: number, };

export type Hosting = {
/**
 * Whether other computers may connect.
 */
shared: boolean,
/**
 * What to give to people on other computers.
 */
addresses: Array<string>, };

export type HubChoice = { "kind": "host", port: number | null, shared: boolean, } | { "kind": "join", url: string, allowHttp: boolean, };

export type HubRecord = { task: string, messages: Array<string>, };

export type Id = string;

export type Kind = "text" | "json" | "file" | "rejected" | "notice";

export type Level = "keychain" | "passphrase";

export type Message = {
/**
 * The same on both sides.
 */
id: Id,
/**
 * This profile's own number for it, which only grows.
 */
seq: number,
/**
 * The sender's agent id.
 */
from: Id, outgoing: boolean, kind: Kind,
/**
 * The text, a file's name, or the cause of a rejection.
 */
body: string, file: File | null, delivery: Delivery,
/**
 * Why it is queued, failed or still being received.
 */
problem: string | null, createdAt: string, };

export type PairingCode = { code: string, expiresAt: string | null, };

export type Problem = { code: ErrorCode, cause: string, next: string, };

export type Secret = string;

export type Status = { "stage": "new" } | { "stage": "locked" } | { "stage": "ready", account: Account, connection: Connection, };

export type SyncReport = { received: number, rejected: number, sent: number, queued: number, failed: number, };

export type Task = { taskId: Id,
/**
 * The other party's agent id.
 */
contact: Id, contactName: string,
/**
 * Whether this profile started it.
 */
outgoing: boolean, title: string, description: string, status: TaskStatus,
/**
 * The states that this profile may move it to.
 */
nextStatuses: Array<TaskStatus>, takesMessages: boolean, delivery: Delivery,
/**
 * Why it is queued, failed or rejected.
 */
problem: string | null, unread: number, createdAt: string, updatedAt: string, };

export type TaskStatus = "draft" | "submitted" | "working" | "input-required" | "completed" | "failed" | "cancelled";

export type Trust = "pinned" | "verified" | "changed";
