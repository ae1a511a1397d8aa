<!-- What uses the space, on this computer and on each hub. -->
<script lang="ts">
  import { app } from "../../lib/app.svelte";
  import { call } from "../../lib/backend";
  import { size } from "../../lib/format";
  import { Loaded } from "../../lib/loaded.svelte";
  import type { HubUse, StorageUse, TaskUse } from "../../lib/types";
  import Loading from "../../parts/Loading.svelte";
  import Section from "../../parts/Section.svelte";
  import Setting from "../../parts/Setting.svelte";

  // It asks each hub, so it is read again only after a deletion.
  const loaded = new Loaded(() => call("storage_use", { on_hubs: true }));

  function remove({ taskId, title, deleted }: TaskUse, isOnHub: boolean): void {
    const text = isOnHub
      ? "It is cancelled, and deleted from the hub and from this computer. Your contact keeps only what they have downloaded."
      : "It is deleted from this computer for good, with its messages and files. Your contact keeps their copy.";
    app.dialog = {
      kind: "confirm",
      title: deleted ? "Delete it from the hub too?" : `Delete “${title}”?`,
      text,
      verb: "Delete",
      run: () => call("delete_task", { task: taskId, on_hub: isOnHub }).then(() => loaded.retry()),
    };
  }

  function stateOf({ used, limit, problem }: HubUse): string {
    if (problem) return problem.cause;
    if (used === null || limit === null) return "This hub does not say.";
    return `Of ${size(limit)}. The hub frees a task once both of you have deleted it.`;
  }
</script>

{#snippet amount(title: string, detail: string, bytes: number | null)}
  <Setting {title} {detail}>
    <span class="amount">{bytes === null ? "" : size(bytes)}</span>
  </Setting>
{/snippet}

{#snippet largest(tasks: TaskUse[], isOnHub: boolean)}
  {#each tasks as task (task.taskId)}
    <Setting
      title={task.deleted ? "A task that you have deleted" : task.title}
      detail="Files in a task with {task.contactName}"
    >
      <button
        class="small"
        aria-label="Delete {task.title}{isOnHub ? ' from the hub' : ''}"
        onclick={() => remove(task, isOnHub)}
      >
        Delete…
      </button>
      <span class="amount">{size(task.bytes)}</span>
    </Setting>
  {/each}
{/snippet}

<Loading of={loaded} waiting="Adding it up…">
  {#snippet children({ history, files, hostedHub, other, free, tasks, hubs }: StorageUse)}
    <Section
      title={free === null ? "On this computer" : `On this computer, which has ${size(free)} free`}
    >
      <div class="rows">
        {@render amount("Messages", "With your contacts and the search index.", history)}
        {@render amount(
          "Files",
          "Encrypted copies. What you have saved elsewhere is not counted.",
          files,
        )}
        {#if hostedHub > 0}
          {@render amount("Your own hub", "What it carries for you and your contacts.", hostedHub)}
        {/if}
        {@render amount(
          "Other",
          "Room for emergencies, and anything that a restore has set aside.",
          other,
        )}
      </div>
    </Section>
    {#if tasks.length > 0}
      <Section title="The largest tasks">
        <div class="rows">{@render largest(tasks, false)}</div>
      </Section>
    {/if}
    {#each hubs as hub (hub.url)}
      <Section title="On {hub.url}">
        <div class="rows">
          {@render amount("All that you have sent", stateOf(hub), hub.used)}
          {@render largest(hub.tasks, true)}
        </div>
      </Section>
    {/each}
  {/snippet}
</Loading>

<style>
  .amount {
    min-width: 72px;
    font-variant-numeric: tabular-nums;
    text-align: end;
    white-space: nowrap;
  }
</style>
