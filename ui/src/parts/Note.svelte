<!-- Something to take notice of, with room for a button that deals with it. -->
<script lang="ts">
  import type { Snippet } from "svelte";
  import Icon from "./Icon.svelte";

  interface Props {
    tone: "warn" | "danger";
    /** Runs from edge to edge of a pane. */
    banner?: boolean;
    children: Snippet;
    action?: Snippet;
  }

  const { tone, banner = false, children, action }: Props = $props();
</script>

<div class="note {tone}" class:banner role={tone === "danger" ? "alert" : "status"}>
  <Icon name="alert" />
  <p class="grow">{@render children()}</p>
  {@render action?.()}
</div>

<style>
  .note {
    display: flex;
    align-items: center;
    gap: 10px;
    padding: 9px 12px;
    border-radius: 8px;
    font-size: 13px;
    overflow-wrap: anywhere;
  }

  .banner {
    padding-inline: 20px;
    border-radius: 0;
  }

  .warn {
    background: var(--warn-soft);
    color: var(--warn);
  }

  .danger {
    background: var(--danger-soft);
    color: var(--danger);
  }

  p,
  .note > :global(button) {
    color: var(--text);
  }
</style>
