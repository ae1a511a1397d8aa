<!-- Says so if something was not written by a person. -->
<script lang="ts">
  import { authorship } from "../lib/delivery";
  import type { Message, Task } from "../lib/types";
  import Icon from "./Icon.svelte";

  const { item, contactName }: { item: Message | Task; contactName: string } = $props();
  const words = $derived(authorship(item, item.outgoing ? "you" : contactName));
</script>

{#if words}
  <span>
    {#if item.author !== "command"}<Icon name="spark" size={12} />{/if}<bdi>{words}</bdi>
  </span>
{/if}

<style>
  span {
    display: inline-flex;
    align-items: center;
    gap: 3px;
    margin-right: 4px;
    color: var(--accent);
    font-weight: 500;
  }
</style>
