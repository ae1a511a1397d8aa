<script lang="ts">
  import type { Snippet } from "svelte";
  import type { Problem } from "../lib/types";
  import Note from "./Note.svelte";

  const { problem, action }: { problem: Problem | null; action?: Snippet } = $props();
</script>

{#if problem}
  <div {@attach (note: HTMLElement) => note.scrollIntoView({ block: "nearest" })}>
    <Note tone="danger" {action}><strong>{problem.cause}</strong> {problem.next}</Note>
  </div>
{/if}

<style>
  /* With room for the button that follows it. */
  div {
    scroll-margin: 64px;
  }
</style>
