<!-- Tells a conversation that something in it waits for the person. -->
<script lang="ts">
  import { app } from "../../lib/app.svelte";
  import { call } from "../../lib/backend";
  import { Loaded } from "../../lib/loaded.svelte";
  import type { Id } from "../../lib/types";
  import Note from "../../parts/Note.svelte";

  const { task }: { task: Id } = $props();
  const approvals = new Loaded(() => call("approvals", {}), { live: true });
  const count = $derived(
    approvals.value?.filter((it) => it.task === task && it.state === "pending").length,
  );
</script>

{#if count}
  <Note tone="warn" banner>
    Your AI has {count === 1 ? "a request" : `${count} requests`} about this task.
    {#snippet action()}
      <button class="small" onclick={() => (app.selection = { kind: "ai", id: "approvals" })}>
        Review
      </button>
    {/snippet}
  </Note>
{/if}
