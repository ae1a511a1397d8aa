<!-- Shows what has been read, or that it is on its way, or why it could not be read. -->
<script lang="ts" generics="T">
  import type { Snippet } from "svelte";
  import type { Loaded } from "../lib/loaded.svelte";
  import ProblemNote from "./ProblemNote.svelte";

  interface Props {
    of: Loaded<T>;
    waiting?: string;
    children: Snippet<[T]>;
  }

  const { of, waiting = "Loading…", children }: Props = $props();
</script>

{#if of.value !== null}
  {@render children(of.value)}
{:else if of.problem}
  <ProblemNote problem={of.problem}>
    {#snippet action()}
      <button type="button" class="small" onclick={() => of.retry()}>Try again</button>
    {/snippet}
  </ProblemNote>
{:else}
  <p class="quiet" role="status">{waiting}</p>
{/if}

<style>
  /* Late, so that a quick read shows no flash of it. */
  p {
    margin: auto;
    padding: 24px;
    text-align: center;
    animation: appear 250ms step-end;
  }

  @keyframes appear {
    from {
      visibility: hidden;
    }
  }
</style>
