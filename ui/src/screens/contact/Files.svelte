<!-- The files that have gone to a contact or come from them, in any task. -->
<script lang="ts">
  import { call } from "../../lib/backend";
  import { arrows } from "../../lib/focus";
  import { shortTime, size } from "../../lib/format";
  import { Loaded } from "../../lib/loaded.svelte";
  import type { Id } from "../../lib/types";
  import Entry from "../../parts/Entry.svelte";
  import Icon from "../../parts/Icon.svelte";
  import ProblemNote from "../../parts/ProblemNote.svelte";
  import Section from "../../parts/Section.svelte";

  const { id }: { id: Id } = $props();
  let shown = $state(5);
  const list = new Loaded(() => call("files_with", { contact: id, limit: shown + 1 }), {
    live: true,
  });
  const files = $derived(list.value ?? []);
</script>

<ProblemNote problem={list.problem} />
{#if files.length > 0}
  <Section title="Files">
    <div class="rows">
      <div class="list" {@attach arrows("button")}>
        {#each files.slice(0, shown) as { taskId, taskTitle, message } (message.seq)}
          {@const { file, seq, createdAt } = message}
          <Entry opens={{ kind: "task", id: taskId, seq }}>
            {#snippet before()}
              <Icon name={typeof file?.files === "number" ? "folder" : "file"} size={18} />
            {/snippet}
            <bdi>{file?.name ?? "Encrypted file"}</bdi>
            <span class="hint clip">
              {message.outgoing ? "Sent" : "Received"} in <bdi>{taskTitle}</bdi>
              {#if file}· {size(file.size)}{/if}
            </span>
            {#snippet after()}
              <time class="hint" datetime={createdAt}>{shortTime(createdAt)}</time>
            {/snippet}
          </Entry>
        {/each}
      </div>
      {#if files.length > shown}
        <p><button class="link" onclick={() => (shown *= 5)}>Show more files</button></p>
      {/if}
    </div>
  </Section>
{/if}

<style>
  .list {
    padding: 5px;
  }
</style>
