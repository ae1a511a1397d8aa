<!-- Moves a task on. The two moves that cannot be undone ask first. -->
<script lang="ts">
  import { app } from "../../lib/app.svelte";
  import { call } from "../../lib/backend";
  import type { Task, TaskStatus } from "../../lib/types";

  const { task }: { task: Task } = $props();
  let open = $state(false);
  let confirming = $state<TaskStatus | null>(null);
  let root: HTMLElement | undefined = $state();

  function verb(status: TaskStatus): string {
    const verbs: Record<TaskStatus, string> = {
      draft: "Keep as draft",
      submitted: "Submit",
      working: task.status === "completed" ? "Reopen" : "Mark as working",
      "input-required": "Ask for input",
      completed: "Mark as completed",
      failed: "Mark as failed",
      cancelled: "Cancel task",
    };
    return verbs[status];
  }

  function close(): void {
    open = false;
    confirming = null;
  }

  function choose(status: TaskStatus): void {
    if ((status === "failed" || status === "cancelled") && confirming !== status) {
      confirming = status;
      return;
    }
    close();
    app.background(call("set_status", { task: task.taskId, status, wait: false }));
  }
</script>

<svelte:window
  onkeydown={(event: KeyboardEvent) => {
    if (event.key === "Escape") close();
  }}
  onpointerdown={({ target }) => {
    if (target instanceof Node && !root?.contains(target)) close();
  }}
/>

{#if task.nextStatuses.length > 0}
  <div bind:this={root}>
    <button class="small" aria-expanded={open} onclick={() => (open ? close() : (open = true))}>
      Change status
    </button>
    {#if open}
      <ul>
        {#each task.nextStatuses as status (status)}
          <li>
            <button class="plain" class:sure={confirming === status} onclick={() => choose(status)}>
              {confirming === status ? "This is final. Go on?" : verb(status)}
            </button>
          </li>
        {/each}
      </ul>
    {/if}
  </div>
{/if}

<style>
  div {
    position: relative;
  }

  ul {
    position: absolute;
    z-index: 1;
    top: calc(100% + 4px);
    right: 0;
    width: 200px;
    padding: 4px;
    border: 1px solid var(--line);
    border-radius: 10px;
    background: var(--raised);
    box-shadow: var(--shadow);
  }

  li button {
    justify-content: start;
    width: 100%;
    padding-inline: 10px;
    font-weight: 400;
  }

  .sure {
    color: var(--danger);
  }
</style>
