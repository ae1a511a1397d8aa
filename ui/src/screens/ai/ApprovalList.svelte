<!-- Waiting requests, to be decided one by one, by keyboard, or the routine ones together. -->
<script lang="ts">
  import { SvelteSet } from "svelte/reactivity";
  import { approve, joinsBatch, watchLayout } from "../../lib/approvals";
  import { Attempt } from "../../lib/attempt.svelte";
  import { letterOf, step } from "../../lib/focus";
  import { Settling } from "../../lib/settling.svelte";
  import type { Approval, Id } from "../../lib/types";
  import ProblemNote from "../../parts/ProblemNote.svelte";
  import ApprovalCard from "./ApprovalCard.svelte";

  const { approvals, inOwnTask = false }: { approvals: Approval[]; inOwnTask?: boolean } = $props();
  /** Those that the person has seen, and is not editing or refusing. */
  const shown = new SvelteSet<Id>();
  const batch = $derived(approvals.filter(joinsBatch));
  /** Whatever arrives above a request moves it. */
  let layout = $state("");
  const settling = new Settling(() => [layout, ...batch.map(({ id }) => id)].join());
  const isBatchReady = $derived(settling.isDone && batch.every(({ id }) => shown.has(id)));
  const approving = new Attempt();
  let list: HTMLElement;

  async function approveBatch(): Promise<void> {
    if (!isBatchReady) return;
    for (const { id } of batch) await approve(id, null);
  }

  function keydown(event: KeyboardEvent): void {
    if (!(event.target instanceof HTMLFormElement) || event.altKey || event.ctrlKey) return;
    if (event.key === "ArrowDown" || event.key === "ArrowUp") {
      event.preventDefault();
      step(list.querySelectorAll<HTMLElement>("form"), event.key === "ArrowDown" ? 1 : -1);
    } else if (letterOf(event) === "A" && event.shiftKey && !event.repeat && batch.length > 1) {
      void approving.run(approveBatch);
    }
  }
</script>

<div
  class="stack"
  role="presentation"
  bind:this={list}
  onkeydown={keydown}
  {@attach watchLayout((heights) => (layout = heights))}
>
  {#each approvals as approval, place (approval.id)}
    <ApprovalCard
      {approval}
      place="{place} {layout}"
      {inOwnTask}
      onshown={(isShown: boolean) => (isShown ? shown.add(approval.id) : shown.delete(approval.id))}
    />
  {/each}
  <ProblemNote problem={approving.problem} />
  {#if approvals.length > 1}
    <div class="row foot">
      <p class="grow hint">Ctrl+J selects one. Then A approves, R refuses, and ↓ skips.</p>
      {#if batch.length > 1}
        <button
          title={isBatchReady ? "Shift+A" : "Scroll through them first"}
          disabled={!isBatchReady || approving.busy}
          onclick={() => approving.run(approveBatch)}
        >
          {batch.length === approvals.length
            ? `Approve all ${batch.length}`
            : `Approve the ${batch.length} routine ones`}
        </button>
      {/if}
    </div>
  {/if}
</div>

<style>
  .stack {
    gap: 8px;
  }

  .foot {
    min-height: 37px;
  }
</style>
