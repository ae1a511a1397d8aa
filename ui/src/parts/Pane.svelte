<!-- The frame of what is shown beside the sidebar, other than a conversation. -->
<script lang="ts">
  import type { Snippet } from "svelte";
  import { followEnd } from "../lib/scrolling";

  interface Props {
    header: Snippet;
    /** Whether it grows at its end. The view then follows that, and the header stays. */
    isLog?: boolean;
    children: Snippet;
  }

  const { header, isLog = false, children }: Props = $props();
</script>

{#if isLog}<div class="top"><header class="stack">{@render header()}</header></div>{/if}
<!-- svelte-ignore a11y_no_noninteractive_tabindex (the keyboard must be able to scroll it) -->
<div class="pane" tabindex={isLog ? 0 : -1} data-region {@attach isLog && followEnd}>
  <div class="stack">
    {#if !isLog}<header>{@render header()}</header>{/if}
    {@render children()}
  </div>
</div>

<style>
  .pane {
    flex: 1;
    padding: 22px 24px;
    overflow-y: auto;
    outline-offset: -2px;
  }

  .stack {
    gap: 18px;
    max-width: 620px;
    margin: auto;
  }

  .top {
    padding: 22px 24px 0;
  }

  .top .stack {
    gap: 0;
  }
</style>
