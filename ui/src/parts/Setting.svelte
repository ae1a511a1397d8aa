<!-- One row of settings: what it is, what it means, and its control. -->
<script lang="ts">
  import type { Snippet } from "svelte";

  const { title, detail, children }: { title: string; detail: string; children: Snippet } =
    $props();
</script>

<div class="row">
  <div class="grow">
    <p><bdi>{title}</bdi></p>
    <p class="hint">{detail}</p>
  </div>
  {@render children()}
</div>

<style>
  .row {
    gap: 16px;
  }

  .hint {
    overflow-wrap: anywhere;
  }
</style>
