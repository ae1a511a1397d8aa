<!-- The frame of what is shown beside the sidebar, other than a conversation. -->
<script lang="ts">
  import type { Snippet } from "svelte";

  const { header, children }: { header: Snippet; children: Snippet } = $props();
</script>

<div class="pane" tabindex="-1" data-region>
  <div class="stack">
    <header>{@render header()}</header>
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
</style>
