<!-- Stands where a list would be. -->
<script lang="ts">
  import type { Snippet } from "svelte";

  const { title, children }: { title: string; children: Snippet } = $props();
</script>

<div role="status">
  <strong>{title}</strong>
  <p class="hint">{@render children()}</p>
</div>

<style>
  div {
    padding: 18px 14px;
    border: 1px dashed var(--line);
    border-radius: 10px;
    text-align: center;
  }

  strong {
    font-weight: 500;
  }
</style>
