<!-- Names a task, and moves it on. What cannot be undone asks first. -->
<script lang="ts">
  import { app } from "../../lib/app.svelte";
  import { call, callOn, choose } from "../../lib/backend";
  import type { Item } from "../../lib/dialogs";
  import { STATUS_NAMES, isReachable } from "../../lib/format";
  import { background, toasts } from "../../lib/toasts.svelte";
  import type { Contact, Task, TaskStatus } from "../../lib/types";
  import Icon from "../../parts/Icon.svelte";
  import Menu from "../../parts/Menu.svelte";
  import TrustBadge from "../../parts/TrustBadge.svelte";

  const VERBS: Record<TaskStatus, string> = {
    draft: "Keep as draft",
    submitted: "Submit",
    working: "Mark as working",
    "input-required": "Ask for input",
    completed: "Mark as completed",
    failed: "Mark as failed",
    cancelled: "Cancel task",
  };

  const { task, contact, onask }: { task: Task; contact: Contact | undefined; onask: () => void } =
    $props();
  const isLocal = $derived(task.delivery === "unsent");
  const protection = $derived(
    task.assurance?.label ??
      `End-to-end encrypted${task.secrecy === "unconfirmed" ? ", to old keys" : ""}`,
  );

  function move(status: TaskStatus): Item {
    const id = task.taskId;
    const run = (): Promise<Task> => call("set_status", { task: id, status, wait: false });
    const verb = task.status === "completed" ? "Reopen" : VERBS[status];
    if (status !== "failed" && status !== "cancelled")
      return { text: verb, run: () => background(run()) };
    const text = "This is final. Neither of you can write in this task again.";
    return {
      text: `${verb}…`,
      danger: true,
      run: () => (app.dialog = { kind: "confirm", title: `${verb}?`, text, verb, run }),
    };
  }

  const extras = $derived.by((): Item[] => {
    const open = (text: string, kind: "folders" | "info" | "call"): Item[] =>
      contact && task.takesMessages
        ? [{ text, run: () => (app.dialog = { kind, task: task.taskId, contact: task.contact }) }]
        : [];
    if (task.network === "ace") return open("Send info…", "info");
    if (task.network !== "hub") return open("Call a function…", "call");
    const inspect = (): unknown =>
      (app.dialog = { kind: "inspect", task: task.taskId, message: null });
    return [...open("Watched folders…", "folders"), { text: "What the hub sees", run: inspect }];
  });

  /** An open task would be read again at once, so the window leaves it first. */
  function markUnread(): void {
    const id = task.taskId;
    app.selection = null;
    background(call("mark_unread", { task: id }));
  }

  async function archive(): Promise<void> {
    const { archived } = await call("archive_task", {
      task: task.taskId,
      archived: !task.archived,
    });
    if (!archived) return;
    toasts.say(`Archived. You can find it on the page of ${task.contactName}.`);
    app.selection = null;
  }

  function mute(): void {
    background(call("mute_task", { task: task.taskId, muted: !task.muted }));
  }

  async function exportText(): Promise<void> {
    const id = task.taskId;
    if ((await choose("export_conversation")) === null) return;
    toasts.say(`Saved as ${await callOn("export_conversation", { task: id })}`);
  }

  function remove(): void {
    const { taskId, contact } = task;
    app.dialog = {
      kind: "confirm",
      title: "Delete this task?",
      text: `It is deleted from this computer for good${isLocal ? "." : ", with its messages and files. Your contact keeps their copy."}`,
      option:
        isLocal || task.network !== "hub"
          ? undefined
          : "Also cancel it, and delete it from the hub",
      verb: "Delete",
      run: async (on_hub) => {
        await call("delete_task", { task: taskId, on_hub });
        app.selection = { kind: "contact", id: contact };
      },
    };
  }
</script>

<header class="row">
  <div class="grow">
    <h1 class="clip" title={task.title} dir="auto">{task.title}</h1>
    <p class="row hint">
      <bdi class="clip">{task.contactName}</bdi>
      {#if contact && task.network !== "milo"}<TrustBadge {contact} />{/if}
      {#if task.delivery !== "rejected"}<span class="pill">{STATUS_NAMES[task.status]}</span>{/if}
      {#if task.muted}<span class="pill">Muted</span>{/if}
      {#if contact && task.delivery !== "rejected"}
        <button
          class="link secrecy"
          title="{protection}. See how this task is protected"
          onclick={() => (app.dialog = { kind: "secrecy", contact: task.contact, task })}
        >
          <Icon name={task.network === "milo" ? "eye" : "lock"} size={13} /><span class="clip">
            {protection}
          </span>
        </button>
      {/if}
    </p>
  </div>
  {#if isReachable(contact) && !isLocal && task.delivery !== "rejected"}
    <button class="small ask" title="Ask my AI" aria-label="Ask my AI" onclick={onask}>
      <Icon name="spark" size={14} /><span>Ask my AI</span>
    </button>
  {/if}
  {#if isReachable(contact) && !isLocal && task.nextStatuses.length > 0}
    <Menu label="Change status" worded items={task.nextStatuses.map(move)} />
  {/if}
  <Menu
    label="More for this task"
    items={[
      { text: "Mark as unread", run: markUnread },
      { text: task.muted ? "Unmute" : "Mute", run: mute },
      { text: task.archived ? "Unarchive" : "Archive", run: () => background(archive()) },
      { text: "Export as text…", run: () => background(exportText()) },
      ...extras,
      { text: "Delete task…", danger: true, run: remove },
    ]}
  />
</header>

<style>
  header {
    padding: 10px 12px 10px 20px;
    border-bottom: 1px solid var(--line);
  }

  .ask {
    gap: 4px;
    min-height: 28px;
    color: var(--private);
  }

  /* With little room, their icons stand for these. */
  @media (width < 860px) {
    :is(.ask, .secrecy) span {
      position: absolute;
      clip-path: inset(50%);
    }
  }

  /* It gets only the room that is left, so that a long label never cuts the contact's name. */
  .secrecy {
    flex: 1 1 0;
    gap: 3px;
    min-width: 13px;
    max-width: max-content;
    color: var(--quiet);
    font-size: 12px;
    text-decoration: none;
  }

  .secrecy:hover {
    text-decoration: underline;
  }

  h1 {
    font-size: 17px;
    line-height: 1.3;
    text-align: left;
  }
</style>
