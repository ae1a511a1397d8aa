<!-- The task itself, at the top of its conversation. -->
<script lang="ts">
  import { progressOf, withoutReceipts } from "../../lib/delivery";
  import { isTyped, time } from "../../lib/format";
  import type { Task } from "../../lib/types";
  import Authorship from "../../parts/Authorship.svelte";
  import Icon from "../../parts/Icon.svelte";
  import Note from "../../parts/Note.svelte";
  import Prose from "../../parts/Prose.svelte";
  import DeliveryLine from "./DeliveryLine.svelte";

  const SHOWN_CHARS = 8 * 1024;

  const { task }: { task: Task } = $props();
  const text = $derived(task.description || task.title);
  const opening = $derived.by(() => {
    if (task.delivery === "unsent") return "Draft from";
    if (task.network === "hub") return "Encrypted task from";
    return task.outgoing ? "Task from" : "Conversation with";
  });
  const isMarked = $derived.by(() => {
    const progress = progressOf(task);
    // An import was never sent, and on Hypha a task's own words may stay here.
    if (progress === "sent") return task.network === "hub" || task.network === "ace";
    return progress !== null;
  });
  const remark = $derived(withoutReceipts(task));
  const canFormat = $derived(task.description !== "" && !isTyped(task.author));
  let whole = $state(false);
  let plain = $state(false);
</script>

{#if task.delivery === "rejected"}
  <Note tone="danger">{task.problem} None of it is shown.</Note>
{:else}
  <section>
    <p class="row hint">
      {#if task.network === "hub"}<Icon name="lock" size={13} />{/if}
      <span class="grow">
        {opening}
        <bdi>{task.outgoing ? "you" : task.contactName}</bdi>, {time(task.createdAt)}
      </span>
      <Authorship item={task} contactName={task.contactName} />
      {#if canFormat}
        <button class="link" aria-pressed={plain} onclick={() => (plain = !plain)}>
          Plain text
        </button>
      {/if}
    </p>
    <Prose text={whole ? text : text.slice(0, SHOWN_CHARS)} formatted={canFormat && !plain} />
    {#if !whole && text.length > SHOWN_CHARS}
      <p><button class="link" onclick={() => (whole = true)}>Show all</button></p>
    {/if}
  </section>
  {#if isMarked || remark}
    <div class="under">
      {#if remark}<p class="hint">{remark}</p>{/if}
      {#if isMarked}<DeliveryLine {task} />{/if}
    </div>
  {/if}
{/if}

<style>
  section {
    display: grid;
    gap: 4px;
    padding: 11px 14px;
    border: 1px solid var(--line);
    border-radius: 12px;
  }

  .row {
    gap: 5px;
  }

  /* The mark stays as close to the card as a message's does to its bubble, and the remark gives way. */
  .under {
    display: flex;
    flex-wrap: wrap-reverse;
    align-items: flex-end;
    column-gap: 16px;
    margin-top: -8px;
  }

  .under > p {
    font-size: 11.5px;
  }

  section:not(:hover, :focus-within) [aria-pressed="false"] {
    opacity: 0;
  }
</style>
