<script lang="ts">
  import { untrack } from "svelte";
  import { app } from "../../lib/app.svelte";
  import { call } from "../../lib/backend";
  import { drops } from "../../lib/drops.svelte";
  import { STATUS_NAMES, isReachable } from "../../lib/format";
  import { Thread } from "../../lib/thread.svelte";
  import { background } from "../../lib/toasts.svelte";
  import type { Id, Page } from "../../lib/types";
  import CopyButton from "../../parts/CopyButton.svelte";
  import Loading from "../../parts/Loading.svelte";
  import Note from "../../parts/Note.svelte";
  import TrustNote from "../../parts/TrustNote.svelte";
  import AskPanel from "./AskPanel.svelte";
  import Composer from "./Composer.svelte";
  import type { Writing } from "./message-menu";
  import Messages from "./Messages.svelte";
  import TaskHeader from "./TaskHeader.svelte";

  /** `seq` is a message to start at, in place of the end. */
  const { id, seq }: { id: Id; seq?: number } = $props();
  const thread = new Thread(...untrack(() => [id, seq] as const));
  const page = $derived(thread.loaded.value);
  const contact = $derived(app.contact(page?.task.contact ?? null));
  const writable = $derived(page?.task.takesMessages === true && isReachable(contact));
  let messages = $state<{ toEnd: () => void }>();
  let composer = $state<Writing>();
  /** While the AI's panel is open, the text that it began with. */
  let askingWith = $state<string | null>(null);

  // What arrives while the person is elsewhere stays unread.
  $effect(() => {
    if (app.hasFocus && page && page.task.unread > 0) {
      background(call("mark_read", { task: id, through: page.messages.at(-1)?.seq ?? 0 }));
    }
  });

  // A drop goes only to a conversation that the person can see.
  $effect(() => {
    app.partner = contact?.agentId ?? null;
    const task = { id, title: page?.task.title ?? "" };
    drops.open = writable && contact ? { contact: contact.agentId, task } : null;
    return () => (app.partner = drops.open = null);
  });
</script>

<Loading of={thread.loaded}>
  {#snippet children(page: Page)}
    {@const { task } = page}
    <TaskHeader {task} {contact} onask={() => (askingWith = askingWith === null ? "" : null)} />
    {#if contact}<TrustNote {contact} banner />{/if}
    {#if task.unsignedStatus}
      <Note tone="warn" banner>
        The hub gives this task as “{STATUS_NAMES[task.unsignedStatus]}”, which neither of you has
        signed.
      </Note>
    {/if}
    <Messages
      bind:this={messages}
      {thread}
      {page}
      {seq}
      writing={writable ? composer : undefined}
    />

    {#if page.draft && !task.takesMessages}
      <div class="end row">
        <p class="grow clip">
          <span class="hint">Never sent:</span> <bdi>{page.draft.slice(0, 200)}</bdi>
        </p>
        <CopyButton text={page.draft} what="unsent message" />
        <button
          class="small"
          onclick={() =>
            background(call("save_draft", { task: id, text: "" }).then(() => app.reload()))}
        >
          Discard
        </button>
      </div>
    {/if}
    {#if askingWith !== null}
      <AskPanel {task} begun={askingWith} onclose={() => (askingWith = null)} />
    {:else if writable}
      <Composer
        bind:this={composer}
        {page}
        onsend={() => messages?.toEnd()}
        onask={(text: string) => (askingWith = text)}
      />
    {:else if task.delivery === "unsent" && task.status === "draft"}
      <div class="end row">
        <p class="grow hint">This draft is only on this computer.</p>
        <button onclick={() => (app.dialog = { kind: "task", contact: task.contact, draft: task })}>
          Edit
        </button>
        <button
          class="primary"
          disabled={!isReachable(contact)}
          onclick={() =>
            background(call("set_status", { task: id, status: "submitted", wait: false }))}
        >
          Send task
        </button>
      </div>
    {:else if contact?.barrier === "readOnly"}
      <p class="end hint">This conversation was imported, and is only for reading.</p>
    {:else if task.delivery !== "rejected" && !task.takesMessages}
      <p class="end hint">This task has ended. To say more, start a new one.</p>
    {/if}
  {/snippet}
</Loading>

<style>
  .end {
    padding: 12px 20px;
    border-top: 1px solid var(--line);
  }

  p.end {
    padding-block: 20px;
    text-align: center;
  }
</style>
