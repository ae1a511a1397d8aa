<!-- The way to the person's AI, and the switch that stops it. -->
<script lang="ts">
  import { app } from "../../lib/app.svelte";
  import { call } from "../../lib/backend";
  import { background } from "../../lib/toasts.svelte";
  import Count from "../../parts/Count.svelte";
  import Entry from "../../parts/Entry.svelte";
  import Icon from "../../parts/Icon.svelte";

  const paused = $derived(app.supervision?.paused ?? false);
</script>

<div class="row" class:paused>
  <Entry opens={{ kind: "ai", id: "chat" }} current={app.selection?.kind === "ai"}>
    {#snippet before()}<Icon name="spark" size={18} />{/snippet}
    {#snippet after()}<Count unread={app.supervision?.pending ?? 0} what="to approve" />{/snippet}
    <strong class="clip">{paused ? "AI paused" : "Your AI"}</strong>
  </Entry>
  <button class="small" onclick={() => background(call("pause_models", { paused: !paused }))}>
    {paused ? "Resume" : "Pause"}
  </button>
</div>

<style>
  div {
    gap: 6px;
    padding: 6px 12px 6px 8px;
    border-top: 1px solid var(--line);
  }

  .paused :global(.entry) {
    color: var(--warn);
  }

  strong {
    padding-block: 2px;
    font-weight: 500;
  }
</style>
