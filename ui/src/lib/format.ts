import { PROGRESS_NAMES } from "./delivery";
import type { Author, Contact, Level, NetworkName, TaskStatus, TaskSummary } from "./types";

export const STATUS_NAMES: Record<TaskStatus, string> = {
  draft: "Draft",
  submitted: "Open",
  working: "Working",
  "input-required": "Needs input",
  completed: "Completed",
  failed: "Failed",
  cancelled: "Cancelled",
};

export const LEVEL_NAMES: Record<Level, string> = {
  keychain: "Keychain",
  passphrase: "Passphrase",
  file: "Plain file",
  keyFile: "Key file",
};

/** For beside a contact. The hub is the usual one, and an import says so itself. */
export const NETWORK_NAMES: Record<NetworkName, string | null> = {
  hub: null,
  ace: "ACE",
  hypha: "Hypha",
  milo: null,
};

/** What most needs saying about a task, in a word or two. */
export function stateOf({ delivery, status }: TaskSummary): string {
  if (delivery === "rejected") return "Failed its checks";
  if (delivery === "failed") return PROGRESS_NAMES.failed;
  return delivery === "queued" ? PROGRESS_NAMES.waiting : STATUS_NAMES[status];
}

/** Whether a person wrote it. Text from a client that does not say is taken for a model's. */
export function isTyped(author: Author | null): boolean {
  return author === "person" || author === "command";
}

/** Spells out the characters that show as nothing, but for the joiners of emoji and scripts. */
export function spelled(text: string): string {
  return text.replace(
    /(?![\t\n\u200c\u200d]|\r\n)[\p{Cc}\p{Cf}\p{Zl}\p{Zp}\u{e0000}-\u{e01ef}]/gu,
    (unseen) => `⟦U+${(unseen.codePointAt(0) ?? 0).toString(16).toUpperCase().padStart(4, "0")}⟧`,
  );
}

/** For matching what is typed, whatever its letter case and accents. */
export function fold(text: string): string {
  return text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase().trim();
}

export function groups(digits: string, size: number): string[] {
  return digits.match(new RegExp(`.{${size}}`, "g")) ?? [];
}

export function nameOf(contact: Contact): string {
  return contact.alias ?? contact.name;
}

/** The state comes first, where no name can push it out of sight or pass for it. */
export function withTrust(name: string, isVerified: boolean): string {
  return `${isVerified ? "Verified" : "Unverified"} · ${name}`;
}

/** Who did something, by the name that the audit log has for them. */
export function actorName(actor: string): string {
  return actor === "Built-in agent" ? "Built-in AI" : actor;
}

/** Whether anything may be sent to them. */
export function isReachable(contact: Contact | undefined): contact is Contact {
  return contact?.barrier === null;
}

export function size(bytes: number): string {
  if (bytes < 1024) return counted(bytes, "byte");
  const power = Math.min(3, Math.floor(Math.log2(bytes) / 10));
  const value = bytes / 1024 ** power;
  return `${value.toFixed(value < 10 ? 1 : 0)} ${["KiB", "MiB", "GiB"][power - 1] ?? ""}`;
}

export function counted(count: number, thing: string): string {
  return `${count.toLocaleString(LOCALE)} ${thing}${count === 1 ? "" : "s"}`;
}

export function duration(seconds: number): string {
  if (seconds < 90) return `${seconds} s`;
  const minutes = Math.round(seconds / 60);
  return minutes < 90 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

/** The most that is opened in memory, and that a client other than Chaperone takes. */
export const SMALL_FILE = 28 * 1024 ** 2;

// Some systems report a locale, such as "C", that Intl refuses.
const LOCALE = /^[a-z]{2,3}(-[a-z0-9]{2,8})*$/i.test(navigator.language)
  ? navigator.language
  : "en";
const CLOCK = new Intl.DateTimeFormat(LOCALE, { timeStyle: "short" });
const DAY = new Intl.DateTimeFormat(LOCALE, { day: "numeric", month: "short" });
const DATE = new Intl.DateTimeFormat(LOCALE, { dateStyle: "medium" });
const CALENDAR = new Intl.DateTimeFormat(LOCALE, { dateStyle: "medium", timeStyle: "short" });

/** The time of day, with the date if that is not today. */
export function time(iso: string): string {
  const date = new Date(iso);
  if (Number.isNaN(date.getTime())) return "";
  return (date.toDateString() === new Date().toDateString() ? CLOCK : CALENDAR).format(date);
}

/** For a list: the time if it is today, else the day, with the year if that is not this one. */
export function shortTime(iso: string): string {
  const [date, now] = [new Date(iso), new Date()];
  if (Number.isNaN(date.getTime())) return "";
  if (date.toDateString() === now.toDateString()) return CLOCK.format(date);
  return (date.getFullYear() === now.getFullYear() ? DAY : DATE).format(date);
}
