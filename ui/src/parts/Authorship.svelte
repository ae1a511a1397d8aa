<!-- Says so if something was not written by a person. -->
<script lang="ts">
  import { AUTHOR_NAMES } from "../lib/format";
  import type { Author } from "../lib/types";
  import Icon from "./Icon.svelte";

  const { author }: { author: Author | null } = $props();
  const words = $derived(author && AUTHOR_NAMES[author]);
</script>

{#if words}
  <span>
    {#if author !== "command"}<Icon name="spark" size={12} />{/if}{words}
  </span>
{/if}

<style>
  span {
    display: inline-flex;
    flex: none;
    align-items: center;
    gap: 3px;
    margin-right: 4px;
    color: var(--accent);
    font-weight: 500;
  }
</style>
