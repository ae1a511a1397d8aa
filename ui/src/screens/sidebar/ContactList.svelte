<!-- Every contact with their latest tasks. The most recently active comes first. -->
<script lang="ts">
  import { app } from "../../lib/app.svelte";
  import { isReachable, nameOf } from "../../lib/format";
  import type { Contact, TaskList } from "../../lib/types";
  import Entry from "../../parts/Entry.svelte";
  import Icon from "../../parts/Icon.svelte";
  import TaskEntry from "../../parts/TaskEntry.svelte";
  import ContactEntry from "./ContactEntry.svelte";

  const isListed = ({ agentId }: Contact): boolean =>
    app.lists.some((list) => list.contact === agentId);
  const noTasks = ({ agentId }: Contact): TaskList => ({
    contact: agentId,
    total: 0,
    unread: 0,
    tasks: [],
  });
  const idle = $derived(app.contacts.filter((contact) => !isListed(contact)).reverse());
  const lists = $derived([...app.lists, ...idle.map(noTasks)]);
</script>

{#each lists as { contact: id, tasks, total, unread } (id)}
  {@const contact = app.contact(id)}
  <section>
    {#if contact}
      <div class="row">
        <ContactEntry {contact} {unread} />
        {#if isReachable(contact)}
          <button
            class="plain icon quiet"
            title="New task"
            aria-label="New task for {nameOf(contact)}"
            onclick={() => (app.dialog = { kind: "task", contact: id })}
          >
            <Icon name="plus" />
          </button>
        {/if}
      </div>
    {:else}
      <p class="hint">Not from a contact</p>
    {/if}
    <div class="tasks">
      {#each tasks as task (task.taskId)}<TaskEntry {task} />{/each}
      {#if contact && total > tasks.length}
        <Entry opens={{ kind: "contact", id }} current={false}>
          <span class="hint">{total === 1 ? "1 archived task" : `All ${total} tasks`}</span>
        </Entry>
      {/if}
    </div>
  </section>
{:else}
  <p class="hint">Your contacts and their tasks will be here.</p>
{/each}

<style>
  section {
    margin-bottom: 8px;
  }

  p {
    padding: 8px 10px;
  }

  .row {
    gap: 2px;
  }

  .tasks {
    --indent: 48px;
  }
</style>
