<script lang="ts">
  import type { Id, Message } from "../../lib/types";
  import Note from "../../parts/Note.svelte";
  import DeliveryLine from "./DeliveryLine.svelte";
  import FileCard from "./FileCard.svelte";

  const { task, message }: { task: Id; message: Message } = $props();
</script>

{#if message.kind === "rejected"}
  <Note tone="danger">{message.body} None of it is shown.</Note>
{:else if message.kind === "notice"}
  <Note tone="warn">{message.body}</Note>
{:else}
  <article class:outgoing={message.outgoing}>
    <div class="bubble">
      {#if message.kind === "file"}
        <FileCard {task} {message} />
      {:else}
        <p class="words" class:mono={message.kind === "json"}>{message.body}</p>
      {/if}
    </div>
    <DeliveryLine {task} item={message} />
  </article>
{/if}

<style>
  article {
    display: flex;
    flex-direction: column;
    align-items: flex-start;
    gap: 2px;
  }

  .bubble {
    max-width: 80%;
    padding: 8px 13px;
    overflow: hidden;
    border-radius: 14px 14px 14px 4px;
    background: var(--sunken);
  }

  .outgoing {
    align-items: flex-end;
  }

  .outgoing .bubble {
    border-radius: 14px 14px 4px;
    background: var(--accent-soft);
  }
</style>
