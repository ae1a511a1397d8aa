/** What the window shows. Rust holds the truth: on every change, all of it is read again. */

import { SvelteMap } from "svelte/reactivity";
import { asProblem, call, subscribe } from "./backend";
import type { Contact, Conversation, Event, Id, Problem, Status, Task } from "./types";

export type Selection = { kind: "task" | "contact"; id: Id } | null;
export type OpenDialog = { kind: "pair" | "account" } | { kind: "verify" | "task"; contact: Id };

const MAX_TOASTS = 4;

class App {
  status = $state.raw<Status | null>(null);
  /** Why the profile cannot be read at all. */
  failure = $state.raw<Problem | null>(null);
  contacts = $state.raw<Contact[]>([]);
  tasks = $state.raw<Task[]>([]);
  conversation = $state.raw<Conversation | null>(null);
  selection = $state.raw<Selection>(null);
  dialog = $state.raw<OpenDialog | null>(null);
  dragging = $state(0);
  toasts = $state.raw<Problem[]>([]);
  /** From 0 to 1, by message number. Null where the size is not known. */
  readonly progress = new SvelteMap<number, number | null>();
  /** Unsent text, by task. */
  readonly drafts = new SvelteMap<Id, string>();

  #reading: Promise<void> = Promise.resolve();
  #next: Promise<void> | null = null;

  async start(): Promise<void> {
    await subscribe({
      events: (event) => this.#hear(event),
      dragging: (count) => (this.dragging = count),
      problems: (problem) => this.toast(problem),
    });
    await this.reload();
  }

  /** Resolves after a read that began after this call. A burst of calls shares one. */
  reload(): Promise<void> {
    this.#next ??= this.#reading.then(() => {
      this.#next = null;
      return (this.#reading = this.#read());
    });
    return this.#next;
  }

  select(selection: Selection): Promise<void> {
    this.selection = selection;
    return this.reload();
  }

  /** Shows a contact who was just paired with, and goes on to checking their key. */
  async greet(contact: Contact): Promise<void> {
    await this.select({ kind: "contact", id: contact.agentId });
    this.dialog = contact.trust === "pinned" ? { kind: "verify", contact: contact.agentId } : null;
  }

  contact(id: Id): Contact | undefined {
    return this.contacts.find((contact) => contact.agentId === id);
  }

  toast(thrown: unknown): void {
    this.toasts = [...this.toasts, asProblem(thrown)].slice(-MAX_TOASTS);
  }

  /** For work that has no place of its own to show a problem. */
  background(work: Promise<unknown>): void {
    work.catch((thrown: unknown) => this.toast(thrown));
  }

  #hear(event: Event): void {
    if (event.event === "progress") {
      this.progress.set(event.seq, event.total ? event.done / event.total : null);
    } else {
      void this.reload();
    }
  }

  async #read(): Promise<void> {
    try {
      const status = await call("status", {});
      if (status.stage === "ready") {
        const task = this.selection?.kind === "task" ? this.selection.id : null;
        [this.contacts, this.tasks, this.conversation] = await Promise.all([
          call("contacts", {}),
          call("tasks", {}),
          task === null ? null : call("conversation", { task }),
        ]);
      }
      this.status = status;
      this.failure = null;
    } catch (thrown) {
      this.failure = asProblem(thrown);
    }
  }
}

export const app = new App();
