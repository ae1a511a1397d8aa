<!-- The last messages of a task. -->
<script lang="ts">
  import { PROGRESS_NAMES, authorship, progressOf } from "../../lib/delivery";
  import { isTyped, size, time } from "../../lib/format";
  import type { Message, Page } from "../../lib/types";
  import Icon from "../../parts/Icon.svelte";
  import Note from "../../parts/Note.svelte";
  import Prose from "../../parts/Prose.svelte";
  import Quote from "../../parts/Quote.svelte";

  const SHOWN_CHARS = 8 * 1024;

  const { page }: { page: Page } = $props();
  const { task } = $derived(page);

  function marks(message: Message): string {
    const progress = progressOf(message);
    const all = [
      message.forwarded && "Forwarded",
      authorship(message, message.outgoing ? "you" : task.contactName),
      message.editedAt && "Edited",
      time(message.createdAt),
      progress && PROGRESS_NAMES[progress],
    ];
    return all.filter(Boolean).join(" · ");
  }
</script>

<div class="stack" role="log" aria-label="Messages">
  {#if page.earlier !== null}
    <p class="hint">Earlier messages are on your computer.</p>
  {:else if task.description}
    <article class:outgoing={task.outgoing}>
      <div class="bubble">
        <Prose text={task.description.slice(0, SHOWN_CHARS)} formatted={!isTyped(task.author)} />
        {#if task.description.length > SHOWN_CHARS}<p class="hint">
            The rest is on your computer.
          </p>{/if}
      </div>
    </article>
  {/if}
  {#each page.messages as message (message.seq)}
    {#if message.kind === "rejected" || message.kind === "notice"}
      <Note tone={message.kind === "notice" ? "warn" : "danger"}>{message.body}</Note>
    {:else}
      <article class:outgoing={message.outgoing}>
        <div class="bubble">
          {#if message.quote}<Quote text={message.quote.text} />{/if}
          {#if message.kind === "file"}
            <p class="row">
              <Icon name="file" size={18} /><bdi>{message.file?.name ?? "Encrypted file"}</bdi>
              {#if message.file}<span class="hint size">{size(message.file.size)}</span>{/if}
            </p>
          {:else}
            <Prose text={message.body} formatted={!isTyped(message.author)} />
            {#if page.cut.includes(message.seq)}<p class="hint">
                The rest is on your computer.
              </p>{/if}
          {/if}
        </div>
        <p class="hint marks"><bdi>{marks(message)}</bdi></p>
      </article>
    {/if}
  {/each}
</div>

<style>
  .stack {
    gap: 8px;
  }

  article {
    display: grid;
    grid-template-columns: minmax(0, 1fr);
    justify-items: start;
  }

  .outgoing {
    justify-items: end;
  }

  .bubble {
    max-width: 88%;
    padding: 8px 13px;
    border-radius: 14px;
    background: var(--sunken);
  }

  .outgoing .bubble {
    background: var(--accent-soft);
  }

  .size {
    flex: none;
  }

  .marks {
    font-size: 12px;
  }
</style>
