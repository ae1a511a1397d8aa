// Generated from crates/core. To rewrite it: UPDATE_TYPES=1 cargo test -p chaperone-core

export type Calls = {
  status: { args: Record<string, never>, reply: Status },
  level: { args: Record<string, never>, reply: Level },
  profiles: { args: Record<string, never>, reply: Array<ProfileEntry> },
  show: { args: { task: Id | null }, reply: null },
  show_approvals: { args: Record<string, never>, reply: null },
  show_link: { args: { link: string }, reply: null },
  take_link: { args: Record<string, never>, reply: string | null },
  has_guests: { args: Record<string, never>, reply: boolean },
  recognise: { args: { text: string }, reply: Pasted },
  link_in_pasted_picture: { args: { base64: string }, reply: string },
  set_up: { args: { name: string, hub: HubChoice, passphrase: Secret | null }, reply: Account },
  create: { args: { name: string, hub: HubChoice, protection: Protection | null }, reply: Account },
  create_and_join: { args: { name: string, link: string, allow_http: boolean, protection: Protection | null, wait: boolean }, reply: Contact },
  find_identities: { args: Record<string, never>, reply: Findings },
  import_found: { args: { number: number, password: Secret | null, allow_http: boolean, protection: Protection | null }, reply: Account },
  import_text: { args: { key: Secret, password: Secret | null, hub: HubChoice, api_key: Secret, protection: Protection | null }, reply: Account },
  unlock: { args: { passphrase: Secret | null }, reply: null },
  resume: { args: { passphrase: Secret | null }, reply: null },
  lock: { args: Record<string, never>, reply: null },
  activity: { args: Record<string, never>, reply: null },
  passphrase_warning: { args: { passphrase: Secret }, reply: string | null },
  delete_profile: { args: { on_hubs: boolean }, reply: null },
  set_level: { args: { protection: Protection, current: Secret | null }, reply: Account },
  replace_key: { args: { revoke: boolean, current: Secret | null }, reply: Account },
  stop_daily_backups: { args: Record<string, never>, reply: null },
  back_up_if_due: { args: Record<string, never>, reply: DailyBackup | null },
  account: { args: Record<string, never>, reply: Account },
  set_name: { args: { name: string }, reply: Account },
  share_hub: { args: { shared: boolean }, reply: Account },
  set_relay: { args: { relay: string, allow_http: boolean }, reply: Hosting },
  hosting_problem: { args: Record<string, never>, reply: Problem | null },
  rotate_api_key: { args: Record<string, never>, reply: Account },
  delete_account: { args: Record<string, never>, reply: null },
  settings: { args: Record<string, never>, reply: Settings },
  set_lock_after: { args: { seconds: number }, reply: Settings },
  set_notifications: { args: { level: Notifications }, reply: Settings },
  set_allowlist_only: { args: { only: boolean }, reply: Settings },
  set_fetch_up_to: { args: { bytes: number }, reply: Settings },
  set_read_receipts: { args: { on: boolean }, reply: Settings },
  hubs: { args: Record<string, never>, reply: Array<Hub> },
  add_hub: { args: { url: string, allow_http: boolean }, reply: Array<Hub> },
  remove_hub: { args: { url: string }, reply: Array<Hub> },
  move_hub: { args: { old: string, new: string, allow_http: boolean }, reply: Array<Hub> },
  set_default_hub: { args: { url: string }, reply: Array<Hub> },
  invite: { args: { for_name: string | null, seconds: number | null, hub: string | null }, reply: Invitation },
  invitations: { args: Record<string, never>, reply: Array<Invitation> },
  invitation_qr: { args: { id: string }, reply: Array<string> },
  cancel_invitation: { args: { id: string }, reply: Invitation },
  join: { args: { link: string, allow_http: boolean, wait: boolean }, reply: Contact },
  joins: { args: Record<string, never>, reply: Array<Join> },
  forget_join: { args: { id: string }, reply: null },
  create_code: { args: Record<string, never>, reply: PairingCode },
  create_code_on: { args: { hub: string | null }, reply: PairingCode },
  pair: { args: { code: string }, reply: Contact },
  pair_on: { args: { code: string, hub: string | null }, reply: Contact },
  contacts: { args: Record<string, never>, reply: Array<Contact> },
  find_contact: { args: { contact: string }, reply: Contact },
  set_alias: { args: { contact: string, alias: string | null }, reply: Contact },
  mute_contact: { args: { contact: string, muted: boolean }, reply: Contact },
  disconnect: { args: { contact: string }, reply: Contact },
  block: { args: { contact: string }, reply: Contact },
  unblock: { args: { contact: string }, reply: Contact },
  remove_contact: { args: { contact: string }, reply: null },
  add_demo_contact: { args: Record<string, never>, reply: Contact },
  key_check: { args: { contact: string }, reply: KeyCheck },
  verify: { args: { contact: string, fingerprint: string }, reply: Contact },
  verify_pasted_picture: { args: { contact: string, base64: string }, reply: Contact },
  accept_key: { args: { contact: string, fingerprint: string }, reply: Contact },
  revoke: { args: { contact: string }, reply: Contact },
  reset_secrecy: { args: { contact: string }, reply: Contact },
  trust_history: { args: { contact: string }, reply: Array<TrustChange> },
  allowlist: { args: Record<string, never>, reply: Array<AllowedKey> },
  allow: { args: { list: string }, reply: Array<AllowedKey> },
  disallow: { args: { fingerprint: string }, reply: Array<AllowedKey> },
  directory: { args: { words: string, offset: number }, reply: Directory },
  connect: { args: { agent: string }, reply: Contact },
  listing: { args: Record<string, never>, reply: Listing },
  set_listing: { args: { listed: boolean, open: boolean, description: string, capabilities: Array<string> }, reply: Listing },
  tasks: { args: Record<string, never>, reply: Array<Task> },
  conversation: { args: { task: string }, reply: Conversation },
  tasks_called: { args: { typed: string }, reply: Array<Task> },
  storage_use: { args: { on_hubs: boolean }, reply: StorageUse },
  examine_storage: { args: Record<string, never>, reply: Array<Finding> },
  overview: { args: Record<string, never>, reply: Array<TaskList> },
  inbox: { args: Record<string, never>, reply: Array<InboxTask> },
  task_list: { args: { contact: string, limit: number }, reply: TaskList },
  unread: { args: Record<string, never>, reply: number },
  page: { args: { task: string, from: number | null, limit: number }, reply: Page },
  whole_text: { args: { task: string, message: string }, reply: string },
  revisions: { args: { task: string, message: string }, reply: Array<Revision> },
  files_with: { args: { contact: string, limit: number }, reply: Array<SharedFile> },
  search: { args: { words: string, before: number | null, limit: number }, reply: Array<Hit> },
  hub_record: { args: { task: string }, reply: HubRecord },
  inspect: { args: { task: string, message: string | null }, reply: Inspection },
  create_task: { args: { contact: string, title: string, description: string, wait: boolean }, reply: Task },
  draft_task: { args: { contact: string, title: string, description: string }, reply: Task },
  edit_draft: { args: { task: string, title: string, description: string }, reply: Task },
  save_draft: { args: { task: string, text: string }, reply: null },
  set_status: { args: { task: string, status: TaskStatus, wait: boolean }, reply: Task },
  chat_with: { args: { contact: string }, reply: Task },
  mark_read: { args: { task: string, through: number }, reply: null },
  mark_unread: { args: { task: string }, reply: null },
  archive_task: { args: { task: string, archived: boolean }, reply: Task },
  mute_task: { args: { task: string, muted: boolean }, reply: Task },
  send_text: { args: { task: string, text: string, wait: boolean }, reply: Message },
  say: { args: { contact: string, text: string, wait: boolean }, reply: Message },
  send_reply: { args: { task: string, text: string, reply_to: string, wait: boolean }, reply: Message },
  edit_message: { args: { task: string, message: string, text: string, wait: boolean }, reply: Message },
  delete_for_both: { args: { task: string, message: string, wait: boolean }, reply: Message },
  forward_message: { args: { task: string, message: string, to_task: string, wait: boolean }, reply: Message },
  retry: { args: { task: string }, reply: null },
  delete_task: { args: { task: string, on_hub: boolean }, reply: null },
  delete_message: { args: { task: string, message: string, on_hub: boolean }, reply: null },
  enable_files: { args: { task: string, file: string }, reply: string },
  file: { args: { task: string, file: string }, reply: File | null },
  send_picture: { args: { task: string, base64: string }, reply: Message },
  preview: { args: { task: string, file: string }, reply: Preview },
  thumbnail: { args: { task: string, file: string }, reply: Thumbnail },
  transfers: { args: Record<string, never>, reply: Array<Transfer> },
  pause_transfer: { args: { task: string, file: string }, reply: Transfer },
  resume_transfer: { args: { task: string, file: string, wait: boolean }, reply: Transfer },
  cancel_transfer: { args: { task: string, file: string, wait: boolean }, reply: null },
  clear_transfers: { args: Record<string, never>, reply: null },
  folders: { args: { task: string }, reply: Folders },
  unwatch: { args: { task: string, outbox: boolean, inbox: boolean }, reply: Folders },
  set_address: { args: { contact: string, address: string, allow_http: boolean }, reply: Contact },
  ace: { args: Record<string, never>, reply: AceSetup },
  listen_for_ace: { args: { port: number | null, shared: boolean }, reply: AceSetup },
  unwatch_ace: { args: Record<string, never>, reply: AceSetup },
  send_info: { args: { task: string, text: string, wait: boolean }, reply: Message },
  hypha: { args: Record<string, never>, reply: HyphaSetup },
  join_hypha: { args: { url: string, allow_http: boolean, token: Secret | null, workspace: string, inbox: boolean }, reply: HyphaSetup },
  leave_hypha: { args: Record<string, never>, reply: HyphaSetup },
  add_hypha_contact: { args: { name: string, key: string, address: string }, reply: Contact },
  call_service: { args: { contact: string, task: string | null, function: string, arguments: string, wait: boolean }, reply: Placed },
  milo: { args: { access: MiloAccess, job: MiloJob }, reply: MiloOutcome },
  supervision: { args: Record<string, never>, reply: Supervision },
  set_policy: { args: { contact: string, policy: Policy | null, replies_per_hour: number | null }, reply: Contact },
  pause_models: { args: { paused: boolean }, reply: Supervision },
  allow_commands: { args: { allowed: boolean }, reply: Supervision },
  clear_label: { args: Record<string, never>, reply: Supervision },
  allow_pair: { args: { one: string, other: string, allowed: boolean }, reply: Supervision },
  unshare_folder: { args: { folder: string }, reply: Supervision },
  approvals: { args: Record<string, never>, reply: Array<Approval> },
  approval: { args: { id: string }, reply: Approval },
  approve: { args: { id: string, title: string | null, text: string | null, wait: boolean }, reply: Approval },
  refuse: { args: { id: string, reason: string }, reply: Approval },
  preview_proposed_file: { args: { id: string }, reply: Preview },
  ask: { args: { text: string, task: string | null }, reply: AiMessage },
  answer_ai: { args: { question: string, text: string }, reply: AiMessage },
  ai_conversation: { args: { task: string | null }, reply: AiConversation },
  ai_questions: { args: Record<string, never>, reply: Array<AiMessage> },
  stop_ai: { args: { message: string }, reply: null },
  clear_ai_conversation: { args: { task: string | null }, reply: null },
  devices: { args: Record<string, never>, reply: Array<Device> },
  device_setup: { args: Record<string, never>, reply: DeviceSetup },
  link_device: { args: { page: string | null, hub: string | null }, reply: DeviceLink },
  approve_device: { args: { id: string, fingerprint: string }, reply: Device },
  revoke_device: { args: { id: string }, reply: Device },
  audit_log: { args: { before: number | null, limit: number }, reply: Array<AuditEntry> },
  check_audit: { args: Record<string, never>, reply: AuditCheck },
  bridge: { args: Record<string, never>, reply: Bridge },
  set_bridge: { args: { settings: BridgeSettings, api_key: Secret | null }, reply: Bridge },
  find_local_ai: { args: Record<string, never>, reply: LocalAi },
  use_local_ai: { args: { url: string, model: string }, reply: Bridge },
  enable_bridge: { args: { enabled: boolean }, reply: Bridge },
  remove_bridge: { args: Record<string, never>, reply: Bridge },
  ai_tools: { args: Record<string, never>, reply: Array<AiTool> },
  connect_tool: { args: { provider: string, connected: boolean }, reply: AiTool },
  refresh: { args: Record<string, never>, reply: null },
  sync: { args: Record<string, never>, reply: SyncReport },
  reconnect: { args: Record<string, never>, reply: null },
  examine_hub: { args: Record<string, never>, reply: Array<Finding> },
};

/** Calls on a file that the person has chosen. */
export type FileCalls = {
  link_in_picture: { args: Record<string, never>, reply: string },
  find_identities_in: { args: Record<string, never>, reply: Findings },
  import_key: { args: { password: Secret | null, hub: HubChoice, api_key: Secret, protection: Protection | null }, reply: Account },
  restore: { args: { passphrase: Secret, protection: Protection | null }, reply: Account },
  back_up: { args: { passphrase: Secret, current: Secret | null }, reply: string },
  back_up_daily: { args: { passphrase: Secret, current: Secret | null }, reply: string },
  export_key: { args: { password: Secret | null, current: Secret | null }, reply: string },
  set_download_folder: { args: Record<string, never>, reply: Settings },
  verify_picture: { args: { contact: string }, reply: Contact },
  allow_file: { args: Record<string, never>, reply: Array<AllowedKey> },
  export_conversation: { args: { task: string }, reply: string },
  set_outbox: { args: { task: string }, reply: Folders },
  set_inbox: { args: { task: string }, reply: Folders },
  export_ace: { args: { endpoint: string | null, allow_http: boolean }, reply: string },
  add_ace_contact: { args: Record<string, never>, reply: Contact },
  watch_for_ace: { args: Record<string, never>, reply: AceSetup },
  open_envelope: { args: Record<string, never>, reply: Placed },
  save_envelopes: { args: { task: string }, reply: Array<string> },
  milo_settings: { args: Record<string, never>, reply: string },
  import_milo: { args: { name: string, access: MiloAccess | null }, reply: ImportReport },
  share_folder: { args: Record<string, never>, reply: Supervision },
  share_folder_for: { args: { contact: string | null }, reply: Supervision },
  save_proposed_file: { args: { id: string }, reply: string },
  check_audit_file: { args: Record<string, never>, reply: AuditCheck },
  export_audit: { args: Record<string, never>, reply: string },
  import_bridge: { args: { url: string | null }, reply: Bridge },
  connect_project: { args: { provider: string, connected: boolean, only: Id | null }, reply: AiTool },
};

export type Account = { agentId: Id, name: string, fingerprint: string, level: Level,
/**
 * The default one.
 */
hub: string,
/**
 * Set if this profile runs a hub itself.
 */
hosting: Hosting | null,
/**
 * Null until there is a backup that could be restored.
 */
backedUpAt: string | null,
/**
 * Set while daily backups are on.
 */
dailyBackup: DailyBackup | null,
/**
 * Set by a restore that has replaced a damaged history: where that is now.
 */
damagedCopy: string | null, };

export type AceSetup = { id: string, fingerprint: string,
/**
 * What our registration file names.
 */
endpoint: string | null,
/**
 * Where envelopes are looked for.
 */
folder: string | null,
/**
 * Where the app or daemon listens.
 */
port: number | null,
/**
 * Whether other computers may connect to that.
 */
shared: boolean, listening: boolean,
/**
 * What is wrong with the listener, or with a file in the folder.
 */
problems: Array<string>, };

export type AiConversation = {
/**
 * The last 100, oldest first.
 */
messages: Array<AiMessage>, answerer: Answerer, };

export type AiMessage = { id: Id, kind: AiMessageKind, state: AiMessageState,
/**
 * What the AI calls itself. Null for the person.
 */
client: string | null,
/**
 * The task that it is about.
 */
task: Id | null,
/**
 * For a question, the contact whom it concerns, with the title of that task.
 */
about: string | null,
/**
 * The prompt or question that it answers.
 */
replyTo: Id | null, text: string,
/**
 * Why a prompt has failed.
 */
problem: string | null, createdAt: string, };

export type AiMessageKind = "prompt" | "answer" | "question";

export type AiMessageState = "waiting" | "working" | "done" | "stopped" | "failed";

export type AiTool = { provider: string, name: string, path: string,
/**
 * Whether the config starts Chaperone for this profile.
 */
connected: boolean,
/**
 * The one contact whom it is confined to, if any.
 */
contact: Id | null,
/**
 * Whether the file was just written.
 */
changed: boolean,
/**
 * Where its earlier content was then kept.
 */
backup: string | null,
/**
 * What else the person should know.
 */
note: string | null, };

export type AllowedKey = { fingerprint: string,
/**
 * What stood beside the fingerprint. It becomes the contact's alias.
 */
name: string | null, };

export type Answerer = "builtIn" | "tool" | "nobody";

export type Approval = { id: Id, kind: ApprovalKind, state: ApprovalState,
/**
 * What the AI tool calls itself.
 */
client: string,
/**
 * What approving does, in a few words that quote none of the content.
 */
summary: string,
/**
 * Why the person is asked.
 */
why: string,
/**
 * Whether it looks like a credential, or cannot be undone.
 */
risky: boolean,
/**
 * Whether it waits only because of the contact's setting or budget, or behind another request.
 */
routine: boolean,
/**
 * Whether it would send something, and the contact has written in its task since it was made.
 */
overtaken: boolean,
/**
 * The others whose content it may hold. `why` names them too.
 */
mayHold: Array<NamedContact>, contact: Id | null, contactName: string | null,
/**
 * Of the key that it was asked for. It is good for no other.
 */
fingerprint: string | null, task: Id | null, taskTitle: string | null,
/**
 * Exactly what would leave, or be read. Once it is decided, only the words that were to be sent.
 */
fields: Array<Field>,
/**
 * The person's reason for refusing, or what became of it.
 */
answer: string | null, createdAt: string, };

export type ApprovalKind = "read" | "message" | "file" | "task" | "status" | "decision";

export type ApprovalState = "pending" | "approved" | "edited" | "refused" | "lapsed";

export type Assurance = { label: string, gives: string, lacks: string, };

export type AuditCheck = { entries: number,
/**
 * The last entry's hash.
 */
head: string, };

export type AuditEntry = {
/**
 * From 1, with no gaps.
 */
seq: number, at: string, kind: AuditKind,
/**
 * `You`, `Chaperone`, `Device:` and the name of a linked device, or `AI:` and what the AI tool calls itself.
 */
actor: string, contact: Id | null, task: Id | null, text: string,
/**
 * What it is about, each as an id, a space, and the SHA-256 of the content.
 */
items: Array<string>,
/**
 * Covers this entry and all before it.
 */
hash: string, };

export type AuditKind = "read" | "sent" | "action" | "request" | "decision" | "rejection" | "trust";

export type Author = "person" | "model" | "edited" | "command";

export type Barrier = "blocked" | "noKey" | "keyChanged" | "revoked" | "notListed" | "disconnected" | "readOnly";

export type Bridge = { enabled: boolean,
/**
 * The defaults, with no `url` or `model`, until it is set up.
 */
settings: BridgeSettings, hasKey: boolean,
/**
 * Why its last try failed, if it did.
 */
problem: string | null, calls: number, tokens: number,
/**
 * In US dollars, as far as the provider has said.
 */
cost: number, };

export type BridgeSettings = {
/**
 * What comes before `/chat/completions`.
 */
url: string,
/**
 * Whether plain http may go to another computer.
 */
allowHttp: boolean, model: string,
/**
 * With none, the model is offered no tool for making pictures.
 */
imageModel: string, systemPrompt: string, temperature: number, maxReplyTokens: number, maxHistoryTokens: number,
/**
 * For one call of the model.
 */
timeoutSeconds: number, };

export type Connection = {
/**
 * Whether the hub is pushing news over a WebSocket. Without that, it is polled.
 */
live: boolean,
/**
 * Whether the hub has been tried yet.
 */
tried: boolean,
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
demoFingerprint: string | null,
/**
 * Why nothing can be sent to them, if that is so.
 */
barrier: Barrier | null,
/**
 * How many tasks, messages and files are kept unopened because their key has changed.
 */
held: number,
/**
 * What the person has chosen for models, or else what follows from `trust`.
 */
policy: Policy, policyIsDefault: boolean,
/**
 * The budget under `run`. Null if there is none, or under another policy.
 */
repliesPerHour: number | null,
/**
 * The largest file that can be sent to them, in bytes.
 */
fileLimit: number,
/**
 * Whether what is sent to them has forward secrecy.
 */
forwardSecrecy: boolean,
/**
 * Whether they have revoked their key, so that the new one counts only once it is checked.
 */
mustCheck: boolean, network: NetworkName,
/**
 * Where messages are sent, on another network than the hub.
 */
address: string | null,
/**
 * The hub that they are on. Null on another network, and if this profile has left their hub.
 */
hub: string | null,
/**
 * Whether we have used their invitation, and wait for them to come online and answer.
 */
joining: boolean,
/**
 * Whether the invitation that they joined by was tried again, and their key has not been checked since.
 */
linkTriedAgain: boolean,
/**
 * Whether all their tasks are muted.
 */
muted: boolean,
/**
 * Whether their app shows replies, edits and deletions. If not, it gets them as plain messages.
 */
takesEdits: boolean, };

export type ContactFolder = { path: string, contact: NamedContact, };

export type Conversation = { messages: Array<Message>, taskId: Id,
/**
 * The other party's agent id.
 */
contact: Id, contactName: string,
/**
 * Whether this profile started it.
 */
outgoing: boolean,
/**
 * Null if its sender did not say.
 */
author: Author | null, title: string, description: string, status: TaskStatus,
/**
 * The states that this profile may move it to.
 */
nextStatuses: Array<TaskStatus>,
/**
 * The state that the hub gives, if that needs a signature and has none.
 */
unsignedStatus: TaskStatus | null, secrecy: Secrecy, network: NetworkName,
/**
 * Null on the hub, where `secrecy` says it.
 */
assurance: Assurance | null, takesMessages: boolean, delivery: Delivery,
/**
 * Whether the contact sends delivery receipts. If not, it cannot be known whether what is sent
 * has arrived.
 */
receipts: boolean,
/**
 * When the contact's receipt for the task itself was written.
 */
deliveredAt: string | null,
/**
 * Why it is queued, failed or rejected.
 */
problem: string | null,
/**
 * How many of our messages and files in it are not delivered.
 */
undeliveredMessages: number, unread: number,
/**
 * Whether it is kept out of the sidebar and the inbox. A new message brings it back, unless it
 * is muted.
 */
archived: boolean,
/**
 * Whether what arrives in it gives no notification and stays out of the inbox.
 */
muted: boolean, createdAt: string, updatedAt: string, };

export type DailyBackup = { folder: string,
/**
 * When the last one was made.
 */
madeAt: string,
/**
 * Why they have stopped.
 */
problem: string | null, };

export type Delivery = "queued" | "sent" | "failed" | "receiving" | "received" | "rejected" | "unsent";

export type Device = { id: Id, name: string,
/**
 * Twelve hex digits, which the device shows too.
 */
fingerprint: string, state: DeviceState, lastSeen: string | null,
/**
 * The address of the page that it runs.
 */
page: string,
/**
 * The host of its push service, if it has asked for notifications.
 */
pushService: string | null, };

export type DeviceCall = { "call": "link", secret: string, name: string, signingKey: string, password: string, } | { "call": "unlock", password: string, } | { "call": "state" } | { "call": "overview" } | { "call": "request", id: string, } | { "call": "preview", id: string, } | { "call": "challenge" } | { "call": "decide", statement: string, signature: string, } | { "call": "conversation", task: string, } | { "call": "markRead", task: string, through: number, } | { "call": "send", task: string, text: string, } | { "call": "aiConversation" } | { "call": "ask", text: string, } | { "call": "answerAi", question: string, text: string, } | { "call": "stopAi", message: string, } | { "call": "pause" } | { "call": "setPush", endpoint: string | null, } | { "call": "unlink" };

export type DeviceConversation = { page: Page, isVerified: boolean, };

export type DeviceLink = {
/**
 * That of the device which will use it.
 */
id: Id, link: string, expiresAt: string,
/**
 * Whether the hub serves the page, and so could act as the device.
 */
pageIsOnHub: boolean,
/**
 * Whether the hub is on this computer, so that no phone can use the link.
 */
isLocal: boolean,
/**
 * The link as a QR code: rows of `1` for dark and `0` for light.
 */
qr: Array<string>, };

export type DeviceOverview = { paused: boolean, requests: Array<ListedRequest>, questions: Array<AiMessage>, tasks: Array<ListedTask>,
/**
 * The names of the contacts whose key has changed.
 */
keyChanges: Array<string>,
/**
 * What a push service is given, so that only this computer can use it.
 */
pushKey: string, hasPush: boolean, };

export type DeviceRequest = { approval: Approval, hash: string,
/**
 * Whether its contact is verified.
 */
isVerified: boolean, };

export type DeviceSetup = {
/**
 * Why no browser could reach this profile.
 */
problem: Problem | null, lastPage: string | null,
/**
 * Set if the hub serves one.
 */
hubPage: string | null, };

export type DeviceState = "unused" | "pending" | "linked" | "revoked";

export type Directory = { total: number, agents: Array<Listing>, };

export type ErrorCode = "invalid" | "notFound" | "notSetUp" | "locked" | "passphraseNeeded" | "wrongPassphrase" | "keychainLocked" | "keychainMissing" | "keychainEmpty" | "inWindow" | "busy" | "insecureHub" | "unreachable" | "rateLimited" | "badReply" | "refused" | "fingerprintMismatch" | "keyChanged" | "storage" | "barred" | "keyPassword" | "paused" | "tampered" | "stopped" | "declined" | "damaged";

export type Event = { "event": "changed" } | { "event": "updated", topics: Array<Topic>, } | { "event": "progress", seq: number, done: number, total: number | null, } | { "event": "notice", title: string, body: string, task: Id | null, } | { "event": "request", title: string, body: string, } | { "event": "showApprovals" } | { "event": "show", task: Id | null, };

export type Field = { name: string, value: string,
/**
 * How many more bytes the value has than are given.
 */
omitted: number, };

export type File = { fileId: Id, name: string, mimeType: string, size: number,
/**
 * How many files it has, if it is a folder.
 */
files: number | null,
/**
 * Whether the history has all of it. If not, saving it needs the hub.
 */
kept: boolean,
/**
 * Where it was last saved, or else where it was sent from.
 */
path: string | null,
/**
 * What is renamed or left out, each in a sentence. The names in them are the sender's.
 */
remarks: Array<string>,
/**
 * How many of a folder's files are saved under another name, because they could run code by
 * themselves.
 */
disabled: number, };

export type Finding = { subject: string, state: Health, text: string, };

export type Findings = { identities: Array<FoundIdentity>,
/**
 * What looked like PairAI's and could not be used, each in a sentence.
 */
problems: Array<string>, };

export type Folders = {
/**
 * What is put here is sent.
 */
outbox: string | null,
/**
 * What arrives is saved here.
 */
inbox: string | null,
/**
 * Why nothing in the outbox can be sent just now.
 */
problem: string | null, };

export type FoundIdentity = {
/**
 * Names it for importing, until the next search.
 */
number: number,
/**
 * The key file's name, which PairAI's client makes from the agent id.
 */
agent: string, hub: string,
/**
 * The file that names it.
 */
source: string, };

export type Health = "ok" | "note" | "problem";

export type Hit = { taskId: Id, title: string, contactName: string,
/**
 * The message. Like `seq`, it is null if the task's own title or description matched.
 */
messageId: Id | null, seq: number | null,
/**
 * The text before the first matching word, that word, and the text after it.
 */
excerpt: [string, string, string], createdAt: string, };

export type Hosting = {
/**
 * Whether any other computer may connect, by plain http.
 */
shared: boolean,
/**
 * What to give to people on other computers.
 */
addresses: Array<string>,
/**
 * `public`, `none`, or the address of a hub that is the relay. Until it is chosen it is null,
 * and the hub cannot be reached by its key.
 */
relay: string | null, };

export type Hub = { url: string,
/**
 * Ours, on this hub.
 */
agentId: Id,
/**
 * Whether invitations, codes and the directory use it, unless another is named.
 */
default: boolean,
/**
 * Whether this profile runs it.
 */
hosted: boolean,
/**
 * Whether a contact's app runs it, so that it is up only while their computer is.
 */
hostedByContact: boolean,
/**
 * How many contacts are connected through it.
 */
contacts: number,
/**
 * Whether the hub is pushing news over a WebSocket. Without that, it is polled.
 */
live: boolean,
/**
 * Whether the hub has been tried yet.
 */
tried: boolean,
/**
 * Why the last look at the hub failed, if it did.
 */
problem: Problem | null, };

export type HubChoice = { "kind": "host", port: number | null, shared: boolean, } | { "kind": "join", url: string, allowHttp: boolean, };

export type HubRecord = { task: string, messages: Array<string>, };

export type HubUse = { url: string,
/**
 * By what you have sent. This and the limit are null if the hub does not say.
 */
used: number | null, limit: number | null, tasks: Array<TaskUse>, problem: Problem | null, };

export type HyphaSetup = { key: string, server: string | null, online: boolean,
/**
 * The id of our inbox service, if one is offered.
 */
inbox: string | null,
/**
 * The only keys that may call it.
 */
trustedKeys: Array<string>, problem: string | null, };

export type Id = string;

export type ImportReport = { taskIds: Array<Id>,
/**
 * These three count only what is new.
 */
encrypted: number, plain: number, rejected: number,
/**
 * How many had been imported before.
 */
known: number, remark: string | null, };

export type InboxTask = { contact: Id, task: TaskSummary, };

export type Inspection = {
/**
 * What was sealed, by field name.
 */
plain: Array<Field>,
/**
 * The record that the hub returned just now, unchecked. Null if it has none.
 */
hub: Array<Field> | null, };

export type Invitation = { id: Id,
/**
 * Null unless it is open. Whoever uses it becomes a verified contact.
 */
link: string | null, state: InvitationState,
/**
 * The alias that whoever joins will get, with a number after it if another contact is called so.
 */
forName: string | null, createdAt: string, expiresAt: string,
/**
 * The address in the link.
 */
hub: string, reach: Reach,
/**
 * Whether it leads to this computer, which must then be on for anything to arrive.
 */
hosted: boolean,
/**
 * Who has joined by it.
 */
contact: Id | null,
/**
 * Whether it was tried after it had been used, so that more than one person has had it.
 */
triedAgain: boolean,
/**
 * Why it may not work, although it is open.
 */
problem: Problem | null, };

export type InvitationState = "open" | "used" | "expired" | "cancelled";

export type Join = { id: Id,
/**
 * The inviter's.
 */
name: string,
/**
 * The inviter among the contacts, once their hub has been reached.
 */
contact: Id | null, state: JoinState, problem: Problem | null, };

export type JoinState = "connecting" | "waiting" | "joined" | "failed";

export type KeyCheck = {
/**
 * 60 digits, the same on both sides.
 */
safetyNumber: string,
/**
 * One for each three digits.
 */
words: Array<string>,
/**
 * The rows of a QR code, with `1` for a dark square and no margin.
 */
qr: Array<string>, fingerprint: string, ownFingerprint: string,
/**
 * What someone with PairAI's own client runs to get their fingerprint.
 */
pairaiCommand: string,
/**
 * The same for the usual client of the contact's own network, and that client's name.
 */
command: string, client: string, };

export type Kind = "text" | "json" | "file" | "rejected" | "notice";

export type Level = "keychain" | "passphrase" | "file" | "keyFile";

export type ListedRequest = { id: Id, summary: string, needsComputer: boolean, createdAt: string, };

export type ListedTask = { contactName: string, task: TaskSummary, };

export type Listing = { agentId: Id, name: string, description: string, capabilities: Array<string>,
/**
 * Whether the directory shows it.
 */
listed: boolean,
/**
 * Whether anyone may connect without a code.
 */
open: boolean, };

export type LocalAi = { url: string, models: Array<string>, };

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
from: Id, outgoing: boolean,
/**
 * Null if its sender did not say.
 */
author: Author | null, kind: Kind,
/**
 * The text, a file's name, or the cause of a rejection.
 */
body: string,
/**
 * How it came or was protected, where that is not as for the rest of its task.
 */
label: string | null, file: File | null, delivery: Delivery,
/**
 * When the contact's receipt for it was written.
 */
deliveredAt: string | null,
/**
 * When the contact opened the task with it. That is known only if you have both switched read receipts on.
 */
readAt: string | null,
/**
 * Why it is queued, failed or still being received.
 */
problem: string | null, createdAt: string,
/**
 * The id of the message that it answers.
 */
replyTo: Id | null,
/**
 * The start of that message, unless it has been deleted or has not come.
 */
quote: Quote | null,
/**
 * When its sender last changed its text. `delivery` then covers that change too.
 */
editedAt: string | null,
/**
 * When its sender deleted it for both. Its `kind` is then `notice`.
 */
deletedAt: string | null,
/**
 * Whether its sender copied it from another conversation.
 */
forwarded: boolean,
/**
 * Whether its sender says that they approved it, after their AI had proposed it.
 */
approved: boolean, };

export type MiloAccess = { settings: string, password: Secret | null, serverKey: Secret | null, };

export type MiloJob = { "job": "new", level: number, } | { "job": "check" } | { "job": "rewrap", password: Secret, } | { "job": "open", input: string, } | { "job": "write", input: string, message: boolean, };

export type MiloOutcome = { text: string,
/**
 * What else the person should know.
 */
remark: string | null, };

export type NamedContact = { agentId: Id, name: string, };

export type NetworkName = "hub" | "ace" | "hypha" | "milo";

export type Notifications = "off" | "plain" | "name" | "text";

export type Page = { task: Task, messages: Array<Message>,
/**
 * The `seq` of each message whose body is only the start of it.
 */
cut: Array<number>,
/**
 * Where the page before this one starts, if there is one.
 */
earlier: number | null,
/**
 * Whether there are messages after these.
 */
later: boolean,
/**
 * The `seq` of the last message that the person has seen.
 */
readThrough: number,
/**
 * A message that was begun and not sent.
 */
draft: string, };

export type PairingCode = { code: string, expiresAt: string | null, };

export type Pasted = { "kind": "link", name: string, fingerprint: string,
/**
 * What will be contacted: a host, or a phrase that says whose computer and which relay.
 */
host: string,
/**
 * Whether that is another computer, by plain http.
 */
plainHttp: boolean,
/**
 * The contact who has this key already, and whose tasks would go on where the link leads.
 */
moves: string | null, expiresAt: string, } | { "kind": "address", url: string, } | { "kind": "code", code: string, };

export type Placed = { taskId: Id, contactName: string, message: Message,
/**
 * For a call: what came back, unless that was nothing.
 */
answer: Message | null, };

export type Policy = "off" | "askAlways" | "askToSend" | "run";

export type Preview = { "kind": "text", text: string, isCut: boolean, } | { "kind": "picture", png: string, } | { "kind": "none" };

export type Problem = { code: ErrorCode, cause: string, next: string, };

export type ProfileEntry = { name: string, folder: string,
/**
 * Whether it is the one that was asked.
 */
current: boolean, };

export type Protection = { "level": "keychain" } | { "level": "passphrase", passphrase: Secret, } | { "level": "file" };

export type Quote = { seq: number, outgoing: boolean,
/**
 * As it was when it was answered, on one line. For a file, its name.
 */
text: string,
/**
 * Whether that has been changed since.
 */
edited: boolean, };

export type Reach = "thisComputer" | "localNetwork" | "anywhere";

export type Revision = { text: string, writtenAt: string, };

export type Secrecy = "standard" | "partial" | "forward" | "unconfirmed";

export type Secret = string;

export type Settings = {
/**
 * Seconds with nobody there, after which the profile locks. Zero means never.
 */
lockAfter: number, notifications: Notifications,
/**
 * Whether every key that is not on the allowlist is refused.
 */
allowlistOnly: boolean,
/**
 * A verified contact's file of at most this many bytes is fetched unasked. Zero means none.
 */
fetchUpTo: number,
/**
 * Whether contacts are told when you have read their messages, and you see when they have.
 */
readReceipts: boolean,
/**
 * Where the window saves files. Null if none is chosen and the system has none.
 */
downloadFolder: string | null, };

export type SharedFile = { taskId: Id, taskTitle: string, message: Message, };

export type SignedDecision = {
/**
 * Always `chaperone decision 1`.
 */
purpose: string, id: string, hash: string, challenge: string, verdict: Verdict, };

export type Status = { "stage": "new" } | { "stage": "locked" } | { "stage": "ready", account: Account, connection: Connection, };

export type StorageUse = {
/**
 * Messages, contacts and the search index.
 */
history: number, files: number,
/**
 * What a hub that this profile hosts keeps, for you and for your guests.
 */
hostedHub: number,
/**
 * All else in the profile's folder, such as what a restore has set aside.
 */
other: number,
/**
 * On the profile's disk.
 */
free: number | null,
/**
 * Those whose files take the most.
 */
tasks: Array<TaskUse>, hubs: Array<HubUse>, };

export type Supervision = {
/**
 * Whether all models are stopped.
 */
paused: boolean,
/**
 * Whether commands may read and send through the app, or through a daemon with no secret.
 */
commands: boolean,
/**
 * Whether this profile stands in for PairAI's client, so that by default nothing is asked.
 */
dropIn: boolean,
/**
 * Where models may take files from, for any contact.
 */
folders: Array<string>,
/**
 * Where they may take files from for one contact.
 */
contactFolders: Array<ContactFolder>,
/**
 * The label of the AI tools that are not confined: whom they have read from.
 */
readFrom: Array<NamedContact>,
/**
 * The contacts between whom content may pass unasked.
 */
pairs: Array<[NamedContact, NamedContact]>,
/**
 * How many requests wait for the person.
 */
pending: number,
/**
 * How many questions from their AI do.
 */
questions: number, };

export type SyncReport = { received: number, rejected: number, sent: number, queued: number, failed: number,
/**
 * What went wrong with some hubs, while another worked.
 */
problems?: Array<Problem>, };

export type Task = { taskId: Id,
/**
 * The other party's agent id.
 */
contact: Id, contactName: string,
/**
 * Whether this profile started it.
 */
outgoing: boolean,
/**
 * Null if its sender did not say.
 */
author: Author | null, title: string, description: string, status: TaskStatus,
/**
 * The states that this profile may move it to.
 */
nextStatuses: Array<TaskStatus>,
/**
 * The state that the hub gives, if that needs a signature and has none.
 */
unsignedStatus: TaskStatus | null, secrecy: Secrecy, network: NetworkName,
/**
 * Null on the hub, where `secrecy` says it.
 */
assurance: Assurance | null, takesMessages: boolean, delivery: Delivery,
/**
 * Whether the contact sends delivery receipts. If not, it cannot be known whether what is sent
 * has arrived.
 */
receipts: boolean,
/**
 * When the contact's receipt for the task itself was written.
 */
deliveredAt: string | null,
/**
 * Why it is queued, failed or rejected.
 */
problem: string | null,
/**
 * How many of our messages and files in it are not delivered.
 */
undeliveredMessages: number, unread: number,
/**
 * Whether it is kept out of the sidebar and the inbox. A new message brings it back, unless it
 * is muted.
 */
archived: boolean,
/**
 * Whether what arrives in it gives no notification and stays out of the inbox.
 */
muted: boolean, createdAt: string, updatedAt: string, };

export type TaskList = { contact: Id, total: number, unread: number, tasks: Array<TaskSummary>, };

export type TaskStatus = "draft" | "submitted" | "working" | "input-required" | "completed" | "failed" | "cancelled";

export type TaskSummary = { taskId: Id, title: string, status: TaskStatus,
/**
 * `failed` also if one of its messages has failed.
 */
delivery: Delivery, unread: number,
/**
 * The start of its last message.
 */
preview: string | null,
/**
 * Whether a message has been begun in it.
 */
hasDraft: boolean, archived: boolean, muted: boolean, updatedAt: string, };

export type TaskUse = { taskId: Id, title: string, contactName: string,
/**
 * Whether it has been deleted here, and is only on the hub.
 */
deleted: boolean, bytes: number, };

export type Thumbnail = { hasPreview: boolean,
/**
 * In base64, if it is a picture.
 */
png: string | null, };

export type Topic = "account" | "connection" | "contacts" | "tasks" | "files" | "supervision";

export type Transfer = {
/**
 * That of the file's message.
 */
seq: number, taskId: Id, fileId: Id,
/**
 * Null while it is known only inside the file.
 */
name: string | null, contactName: string, sending: boolean, state: TransferState,
/**
 * In bytes.
 */
done: number, size: number | null,
/**
 * Over the last few seconds.
 */
bytesPerSecond: number | null, secondsLeft: number | null,
/**
 * Why it waits, or has failed.
 */
problem: Problem | null, path: string | null, };

export type TransferState = "waiting" | "moving" | "paused" | "failed" | "done";

export type Trust = "pinned" | "verified" | "changed" | "revoked";

export type TrustChange = { event: TrustEvent,
/**
 * The same in a sentence.
 */
text: string, fingerprint: string | null, at: string, };

export type TrustEvent = "firstSeen" | "verified" | "listed" | "keyChanged" | "accepted" | "revoked" | "blocked" | "unblocked" | "disconnected" | "dropped" | "reconnected" | "rotated" | "revokedByOwner" | "newDevice" | "secrecyReset" | "invited" | "joined" | "invitationRefused" | "invitationMismatch" | "moved";

export type Verdict = { "kind": "approve", title: string | null, text: string | null, } | { "kind": "refuse", reason: string, };
