<script lang="ts">
  import { call } from "../../lib/backend";
  import { arrows } from "../../lib/focus";
  import { Loaded } from "../../lib/loaded.svelte";
  import type { Id, TaskList } from "../../lib/types";
  import Empty from "../../parts/Empty.svelte";
  import Loading from "../../parts/Loading.svelte";
  import Section from "../../parts/Section.svelte";
  import TaskEntry from "../../parts/TaskEntry.svelte";

  const { id }: { id: Id } = $props();
  let limit = $state(10);
  const list = new Loaded(() => call("task_list", { contact: id, limit }), { live: true });
</script>

<Section title="Tasks">
  <Loading of={list}>
    {#snippet children({ tasks, total }: TaskList)}
      {#if total === 0}
        <Empty title="No tasks yet">
          Say hello below. Start a task for a subject that deserves its own messages and files.
        </Empty>
      {:else}
        <div class="rows">
          <div class="list" {@attach arrows("button")}>
            {#each tasks as task (task.taskId)}<TaskEntry {task} />{/each}
          </div>
          {#if total > tasks.length}
            <p>
              <button class="link" onclick={() => (limit *= 4)}>Show more of the {total}</button>
            </p>
          {/if}
        </div>
      {/if}
    {/snippet}
  </Loading>
</Section>

<style>
  .list {
    padding: 5px;
  }
</style>
