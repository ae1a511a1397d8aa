<script lang="ts">
  import { shortTime, stateOf } from "../lib/format";
  import type { TaskSummary } from "../lib/types";
  import Count from "./Count.svelte";
  import Entry from "./Entry.svelte";

  const { task }: { task: TaskSummary } = $props();
  const troubled = $derived(task.delivery === "failed" || task.delivery === "rejected");
</script>

<Entry opens={{ kind: "task", id: task.taskId }}>
  <span class="row">
    <bdi class="grow clip" class:unread={task.unread > 0}>{task.title}</bdi>
    {#if task.unread === 0}<time class="hint" datetime={task.updatedAt}>
        {shortTime(task.updatedAt)}
      </time>{/if}
  </span>
  <span class="hint clip">
    <span class:troubled>{stateOf(task)}</span>
    {#if task.archived}· Archived{:else if task.muted}· Muted{/if}
    {#if task.hasDraft}· Unsent message{:else if task.preview}· <bdi>{task.preview}</bdi>{/if}
  </span>
  {#snippet after()}<Count unread={task.unread} />{/snippet}
</Entry>

<style>
  .unread {
    font-weight: 600;
  }

  time {
    font-size: 11.5px;
  }

  .troubled {
    color: var(--danger);
  }
</style>
