<script lang="ts">
  import type { Snippet } from "svelte";

  const { title, children }: { title: string; children: Snippet } = $props();
</script>

<section class="stack">
  <h2>{title}</h2>
  {@render children()}
</section>

<style>
  section {
    gap: 7px;
  }

  h2 {
    font-size: 13px;
  }
</style>
