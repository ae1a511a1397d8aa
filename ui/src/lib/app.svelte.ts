/** What the window shows. Rust holds the truth: on every change, what is on screen is read again. */

import { type Drag, type Preferences, call, preferences, subscribe } from "./backend";
import { asProblem } from "./problems";
import type { OpenDialog } from "./dialogs";
import { startAfresh } from "./locking";
import { toasts } from "./toasts.svelte";
import type {
  Contact,
  Event,
  Hosting,
  Hub,
  Id,
  InboxTask,
  Join,
  Problem,
  Status,
  Supervision,
  TaskList,
  Transfer,
} from "./types";

export type Selection =
  /** `seq` is a message to go to. */
  | { kind: "task"; id: Id; seq?: number }
  | { kind: "contact"; id: Id }
  | {
      kind: "settings";
      id: "profile" | "hubs" | "keys" | "devices" | "storage" | "allowlist" | "app" | "advanced";
    }
  | { kind: "ai"; id: "chat" | "approvals" | "rules" | "tools" | "bridge" | "audit" }
  | { kind: "networks"; id: "ace" | "hypha" | "milo" }
  | { kind: "directory" | "transfers"; id: "" }
  /** The inbox. */
  | null;

class App {
  status = $state.raw<Status | null>(null);
  /** Why the profile cannot be read at all. */
  failure = $state.raw<Problem | null>(null);
  preferences = $state.raw<Preferences>({ theme: "system", keepRunning: true });
  contacts = $state.raw<Contact[]>([]);
  /** Each contact's latest tasks, the most recently active contact first. */
  lists = $state.raw<TaskList[]>([]);
  /** The tasks that are unread, stuck or in need of input. */
  inbox = $state.raw<InboxTask[]>([]);
  supervision = $state.raw<Supervision | null>(null);
  /** Grows with every change, for whatever reads more than the above. */
  revision = $state(0);
  selection = $state.raw<Selection>(null);
  dialog = $state.raw<OpenDialog | null>(null);
  /** Set if this profile runs a hub itself. */
  hosting: Hosting | null = $derived(
    this.status?.stage === "ready" ? this.status.account.hosting : null,
  );
  /** Whether the window is the one in front. */
  hasFocus = $state(document.hasFocus());
  /** The contact whose page or task is open. */
  partner = $state<Id | null>(null);
  transfers = $state.raw<Transfer[]>([]);
  hubs = $state.raw<Hub[]>([]);
  /** Others' invitations that have been used, and have not led to a verified contact yet. */
  joins = $state.raw<Join[]>([]);
  /** An invitation link that the system has opened the app with, until a screen shows it. */
  link = $state<string | null>(null);

  #reading: Promise<void> = Promise.resolve();
  #next: Promise<void> | null = null;
  #transferReads = 0;
  #speedTimer: ReturnType<typeof setTimeout> | undefined;

  async start(drags: (drag: Drag) => void): Promise<void> {
    await subscribe({
      events: (event) => this.#hear(event),
      drags,
      problems: (problem) => toasts.problem(problem),
    });
    await this.prefer();
    await this.reload();
    await this.#takeLink();
  }

  async prefer(change?: Partial<Preferences>): Promise<void> {
    this.preferences = await preferences(change && { ...this.preferences, ...change });
    document.documentElement.dataset.theme = this.preferences.theme;
  }

  /** Resolves after a read that began after this call. A burst of calls shares one. */
  reload(): Promise<void> {
    this.#next ??= this.#reading.then(() => {
      this.#next = null;
      return (this.#reading = this.#read());
    });
    return this.#next;
  }

  /** Shows a contact who was just paired with, and goes on to checking their key. */
  async greet(contact: Contact): Promise<void> {
    await this.reload();
    this.selection = this.contact(contact.agentId)
      ? { kind: "contact", id: contact.agentId }
      : null;
    const unchecked = contact.trust === "pinned" && contact.barrier === null && !contact.joining;
    this.dialog = unchecked ? { kind: "check", contact: contact.agentId } : null;
  }

  contact(id: Id | null): Contact | undefined {
    return this.contacts.find((contact) => contact.agentId === id);
  }

  #hear(event: Event): void {
    if (event.event === "progress") {
      // It fails only if the profile has been locked, which the next read shows.
      this.#readTransfers().catch(() => {});
    } else if (event.event === "show" && event.task !== null) {
      this.selection = { kind: "task", id: event.task };
    } else if (event.event === "show") {
      void this.#takeLink();
    } else if (event.event === "showApprovals") {
      this.selection = { kind: "ai", id: "approvals" };
    } else {
      void this.reload();
    }
  }

  async #takeLink(): Promise<void> {
    // If the profile cannot be opened, the screen says so already.
    this.link = (await call("take_link", {}).catch(() => null)) ?? this.link;
  }

  async #readTransfers(): Promise<void> {
    const turn = ++this.#transferReads;
    clearTimeout(this.#speedTimer);
    const transfers = await call("transfers", {});
    if (turn !== this.#transferReads) return;
    this.transfers = transfers;
    // A stalled transfer reports nothing, and its speed must be seen to fall.
    if (transfers.some(({ state }) => state === "moving")) {
      this.#speedTimer = setTimeout(() => this.#readTransfers().catch(() => {}), 1000);
    }
  }

  async #read(): Promise<void> {
    try {
      const status = await call("status", {});
      const wasOpen = this.status?.stage === "ready";
      if (status.stage === "ready") {
        [this.contacts, this.lists, this.inbox, this.supervision, this.hubs, this.joins] =
          await Promise.all([
            call("contacts", {}),
            call("overview", {}),
            call("inbox", {}),
            call("supervision", {}),
            call("hubs", {}),
            call("joins", {}),
            this.#readTransfers(),
          ]);
        this.revision += 1;
      } else if (wasOpen) {
        startAfresh();
      }
      this.status = status;
      this.failure = null;
    } catch (thrown) {
      const problem = asProblem(thrown);
      // It was locked in the middle of the read, and the next one will say so.
      if (problem.code !== "inWindow") this.failure = problem;
    }
  }
}

export const app = new App();
