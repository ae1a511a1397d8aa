<script lang="ts">
  import type { Snippet } from "svelte";
  import type { Problem } from "../lib/types";
  import Note from "./Note.svelte";

  const { problem, action }: { problem: Problem | null; action?: Snippet } = $props();
</script>

{#if problem}
  <Note tone="danger" {action}><strong>{problem.cause}</strong> {problem.next}</Note>
{/if}
