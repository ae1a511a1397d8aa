<!-- A private conversation with the person's own AI. -->
<script lang="ts">
  import { actorName } from "../lib/format";
  import type { AiMessage } from "../lib/types";
  import Icon from "./Icon.svelte";
  import Note from "./Note.svelte";
  import Prose from "./Prose.svelte";

  const { messages, stop }: { messages: AiMessage[]; stop: (id: string) => unknown } = $props();
  // A question that waits has a card of its own.
  const shown = $derived(messages.filter((it) => it.kind !== "question" || it.state !== "waiting"));
  const open = $derived(shown.filter(({ state }) => state === "waiting" || state === "working"));
  const current = $derived(open.find(({ state }) => state === "working") ?? open[0]);
</script>

<div class="log" role="log" aria-label="Conversation with your AI">
  {#each shown as { id, kind, state, client, text, problem } (id)}
    {#if kind === "prompt"}
      <article class="prompt" aria-label="From you"><p class="words">{text}</p></article>
      {#if state === "stopped"}<p class="hint mark">Stopped</p>{/if}
      {#if problem}<Note tone="danger">Your AI could not answer. {problem}</Note>{/if}
    {:else}
      <article aria-label="From your AI">
        <p class="row name"><Icon name="spark" size={13} /><bdi>{actorName(client ?? "")}</bdi></p>
        <Prose {text} formatted />
      </article>
    {/if}
  {/each}
</div>
{#if current}
  <p class="row hint" role="status">
    {current.state === "working" ? "Your AI is working…" : "Waiting for your AI…"}
    <button class="small" onclick={() => stop(current.id)}>Stop</button>
  </p>
{/if}

<style>
  .log {
    display: grid;
    grid-template-columns: minmax(0, 1fr);
    gap: 10px;
  }

  .log:empty {
    display: none;
  }

  .prompt {
    justify-self: end;
    max-width: 85%;
    padding: 7px 12px;
    border: 1px solid color-mix(in srgb, var(--private) 35%, transparent);
    border-radius: 12px;
    background: var(--private-soft);
  }

  .mark {
    justify-self: end;
    margin-top: -8px;
  }

  .name {
    gap: 4px;
    color: var(--private);
    font-size: 12px;
    font-weight: 600;
  }
</style>
