<!-- When something was written, and how far it has got. -->
<script lang="ts">
  import { app } from "../../lib/app.svelte";
  import { call, callOn, choose } from "../../lib/backend";
  import { PROGRESS_NAMES, progressOf, withoutReceipts } from "../../lib/delivery";
  import { isReachable, nameOf, time } from "../../lib/format";
  import { background, toasts } from "../../lib/toasts.svelte";
  import type { Message, Task } from "../../lib/types";
  import Authorship from "../../parts/Authorship.svelte";
  import Icon from "../../parts/Icon.svelte";

  const RECEIPT_MILLISECONDS = 4000;
  const ICONS = {
    waiting: "clock",
    sent: "check",
    delivered: "checks",
    read: "eye",
    failed: "alert",
  } as const;

  /** With no `message`, it is about the task itself. */
  const { task, message }: { task: Task; message?: Message } = $props();
  const item = $derived(message ?? task);
  const progress = $derived(progressOf(item));
  const isStuck = $derived(item.problem !== null && ["queued", "failed"].includes(item.delivery));
  /** The contact has the task already, so what is on its way can only be a change of its status. */
  const isAboutStatus = $derived(
    !message && item.delivery !== "sent" && (!task.outgoing || task.deliveredAt !== null),
  );
  const contact = $derived(app.contact(task.contact));
  const canSend = $derived(isReachable(contact));
  /** A banner says once that the hub is away or the contact is barred, so no item repeats that. */
  const showsCause = $derived.by(() => {
    if (progress === "failed" || task.network !== "hub") return isStuck;
    const hub = app.hubs.find(({ url }) => url === contact?.hub);
    return isStuck && canSend && !hub?.problem;
  });
  /** On this computer's own hub, "Sent" has not left it. A receipt gets a moment to come first. */
  const isHeldHere = $derived(
    progress === "sent" &&
      withoutReceipts(task) === null &&
      app.hubs.some(({ url, hosted }) => hosted && url === contact?.hub),
  );
  let isOverdue = $state(false);
  $effect(() => {
    isOverdue = false;
    if (!isHeldHere) return;
    const timer = setTimeout(() => (isOverdue = true), RECEIPT_MILLISECONDS);
    return () => clearTimeout(timer);
  });
  const meaning = $derived.by(() => {
    if (progress === "waiting") return item.problem ?? "It is safe in your outbox.";
    if (progress === "sent")
      return withoutReceipts(task) ?? "The hub has it. Your contact's receipt has not come yet.";
    if (message?.readAt) return `Your contact opened this conversation: ${time(message.readAt)}`;
    return item.deliveredAt && `It reached your contact's computer: ${time(item.deliveredAt)}`;
  });

  async function save(): Promise<void> {
    if ((await choose("save_envelopes")) === null) return;
    const [first, ...others] = await callOn("save_envelopes", { task: task.taskId });
    toasts.say(`Saved as ${first}${others.length > 0 ? `, and ${others.length} more` : ""}`);
  }
</script>

<div class="delivery" class:outgoing={progress !== null}>
  <p class="row hint">
    {#if message}
      <Authorship item={message} contactName={task.contactName} />
      {#if message.label}<span class="pill">{message.label}</span>{/if}
      {#if message.editedAt !== null}
        <button
          class="link"
          title="See what it said before"
          onclick={() => (app.dialog = { kind: "revisions", task: task.taskId, message })}
        >
          Edited
        </button>
      {/if}
      <time datetime={message.createdAt}>{time(message.createdAt)}</time>
    {/if}
    {#if progress}
      {#if isAboutStatus}Change of status{/if}
      <span class="row mark {progress}" title={meaning}>
        {#if isOverdue && contact}
          <Icon name="clock" size={13} />
          <span>Waiting for <bdi>{nameOf(contact)}</bdi> to come online</span>
        {:else}
          <Icon name={ICONS[progress]} size={13} />{PROGRESS_NAMES[progress]}
        {/if}
      </span>
    {/if}
  </p>
  {#if showsCause}<p class="hint cause">{item.problem}</p>{/if}
  {#if progress === "failed" || (isStuck && task.network === "ace")}
    <p class="row actions">
      {#if task.network === "ace"}
        <button class="small" onclick={() => background(save())}>Save envelope…</button>
      {/if}
      {#if progress === "failed" && message && !task.takesMessages}
        <span class="hint">This task has ended, so send it in a new one.</span>
      {:else if progress === "failed"}
        <button
          class="small"
          title="Sends all that is not delivered in this task"
          disabled={!canSend}
          onclick={() => background(call("retry", { task: task.taskId }))}
        >
          Send again
        </button>
      {/if}
    </p>
  {/if}
</div>

<style>
  .delivery {
    display: grid;
  }

  .outgoing {
    justify-items: end;
    justify-content: end;
    max-width: 82%;
    margin-inline-start: auto;
    text-align: end;
  }

  .hint {
    flex-wrap: wrap;
    justify-content: inherit;
    gap: 0 6px;
    font-size: 11.5px;
  }

  .pill {
    font-size: inherit;
  }

  .mark {
    flex: none;
    gap: 3px;
  }

  :is(.delivered, .read) :global(svg) {
    color: var(--accent);
  }

  .failed {
    color: var(--danger);
    font-weight: 600;
  }

  .cause {
    overflow-wrap: anywhere;
    text-wrap: balance;
  }

  .actions {
    gap: 6px;
    margin-top: 4px;
  }
</style>
