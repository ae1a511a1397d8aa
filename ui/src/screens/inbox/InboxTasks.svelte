<!-- One section of the inbox. -->
<script lang="ts">
  import { app } from "../../lib/app.svelte";
  import { arrows } from "../../lib/focus";
  import { nameOf, shortTime } from "../../lib/format";
  import type { InboxTask } from "../../lib/types";
  import Avatar from "../../parts/Avatar.svelte";
  import Count from "../../parts/Count.svelte";
  import Entry from "../../parts/Entry.svelte";
  import Section from "../../parts/Section.svelte";

  const { title, items }: { title: string; items: InboxTask[] } = $props();
</script>

{#if items.length > 0}
  <Section {title}>
    <div class="rows">
      <div class="list" {@attach arrows("button")}>
        {#each items as { contact: id, task } (task.taskId)}
          {@const contact = app.contact(id)}
          <Entry opens={{ kind: "task", id: task.taskId }}>
            {#snippet before()}{#if contact}<Avatar
                  name={nameOf(contact)}
                  fingerprint={contact.fingerprint}
                />{/if}{/snippet}
            <bdi class="clip" class:unread={task.unread > 0}>{task.title}</bdi>
            <span class="hint clip">
              <bdi>{contact ? nameOf(contact) : "Not from a contact"}</bdi>
              {#if task.preview}· <bdi>{task.preview}</bdi>{/if}
            </span>
            {#snippet after()}
              <Count unread={task.unread} />
              <time class="hint" datetime={task.updatedAt}>{shortTime(task.updatedAt)}</time>
            {/snippet}
          </Entry>
        {/each}
      </div>
    </div>
  </Section>
{/if}

<style>
  .list {
    padding: 5px;
  }

  .unread {
    font-weight: 600;
  }
</style>
