<!-- What the AI asks to do in this task, where it would appear. -->
<script lang="ts">
  import { call } from "../../lib/backend";
  import { Loaded } from "../../lib/loaded.svelte";
  import type { Page } from "../../lib/types";
  import ProblemNote from "../../parts/ProblemNote.svelte";
  import ApprovalList from "../ai/ApprovalList.svelte";

  const { page }: { page: Page } = $props();
  const all = new Loaded(() => call("approvals", {}), { live: true });
  const approvals = $derived(
    all.value?.filter((it) => it.task === page.task.taskId && it.state === "pending") ?? [],
  );
  const lastHeard = $derived(page.messages.filter((it) => !it.outgoing).at(-1)?.createdAt);
</script>

<ProblemNote problem={all.problem} />
{#if approvals.length > 0}
  <section aria-label="Waiting for your approval">
    <ApprovalList {approvals} conversation={{ lastHeard }} />
  </section>
{/if}

<style>
  section {
    width: max(82%, min(100%, 420px));
    margin-inline-start: auto;
  }
</style>
