<script lang="ts">
  import type { Attempt } from "../../lib/attempt.svelte";
  import { session } from "../session.svelte";

  const { paused, attempt }: { paused: boolean; attempt: Attempt } = $props();
</script>

{#if paused}
  <span class="pill">AI paused</span>
{:else}
  <button onclick={() => attempt.run(() => session.call({ call: "pause" }))}>Pause AI</button>
{/if}
