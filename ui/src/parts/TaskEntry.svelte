<script lang="ts">
  import { stateOf } from "../lib/format";
  import type { TaskSummary } from "../lib/types";
  import Count from "./Count.svelte";
  import Entry from "./Entry.svelte";

  const { task }: { task: TaskSummary } = $props();
  const preview = $derived(task.preview?.replace(/^[#>]+ |\*\*|`/g, ""));
  const troubled = $derived(task.delivery === "failed" || task.delivery === "rejected");
</script>

<Entry opens={{ kind: "task", id: task.taskId }}>
  <bdi class="clip" class:unread={task.unread > 0}>{task.title}</bdi>
  <span class="hint clip">
    <span class:troubled>{stateOf(task)}</span>
    {#if task.hasDraft}· Unsent message{:else if preview}· <bdi>{preview}</bdi>{/if}
  </span>
  {#snippet after()}<Count unread={task.unread} />{/snippet}
</Entry>

<style>
  .unread {
    font-weight: 600;
  }

  .troubled {
    color: var(--danger);
  }
</style>
