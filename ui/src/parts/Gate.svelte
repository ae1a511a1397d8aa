<!-- The frame of the screens that come before the profile is open. -->
<script lang="ts">
  import type { Snippet } from "svelte";
  import Logo from "./Logo.svelte";

  const { title, lead, children }: { title: string; lead?: string; children?: Snippet } = $props();
</script>

<main>
  <div class="stack">
    <header>
      <Logo size={56} />
      <h1>{title}</h1>
      {#if lead}<p class="quiet">{lead}</p>{/if}
    </header>
    {@render children?.()}
  </div>
</main>

<style>
  main {
    display: flex;
    height: 100%;
    padding: 24px;
    overflow-y: auto;
  }

  div {
    width: 540px;
    margin: auto;
  }

  header {
    display: grid;
    justify-items: center;
    gap: 6px;
    margin-bottom: 4px;
    text-align: center;
  }
</style>
