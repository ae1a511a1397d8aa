<!-- What the AI asks to do in this task, where it would appear. -->
<script lang="ts">
  import { waitingApprovals } from "../../lib/approvals";
  import { Loaded } from "../../lib/loaded.svelte";
  import type { Id } from "../../lib/types";
  import ProblemNote from "../../parts/ProblemNote.svelte";
  import ApprovalList from "../ai/ApprovalList.svelte";
  import Questions from "../ai/Questions.svelte";

  const { task }: { task: Id } = $props();
  const all = new Loaded(waitingApprovals, { live: true });
  const approvals = $derived(all.value?.filter((it) => it.task === task) ?? []);
</script>

<Questions {task} />
<ProblemNote problem={all.problem} />
{#if approvals.length > 0}
  <section aria-label="Waiting for your approval">
    <ApprovalList {approvals} inOwnTask />
  </section>
{/if}

<style>
  section {
    width: max(82%, min(100%, 420px));
    margin-inline-start: auto;
  }
</style>
