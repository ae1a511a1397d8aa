<script lang="ts">
  import { toasts } from "../lib/toasts.svelte";
  import Icon from "./Icon.svelte";
  import ProblemNote from "./ProblemNote.svelte";
</script>

<div class="toasts">
  {#each toasts.problems as toast (toast)}
    <div class="toast">
      <ProblemNote problem={toast}>
        {#snippet action()}
          <button
            class="plain icon"
            aria-label="Dismiss"
            onclick={() => (toasts.problems = toasts.problems.filter((other) => other !== toast))}
          >
            <Icon name="close" />
          </button>
        {/snippet}
      </ProblemNote>
    </div>
  {/each}
  <div role="status">
    {#if toasts.news}<p class="toast row"><Icon name="check" /><bdi>{toasts.news}</bdi></p>{/if}
  </div>
</div>

<style>
  .toasts {
    position: fixed;
    z-index: 1;
    right: 20px;
    bottom: 76px;
    display: grid;
    justify-items: end;
    gap: 8px;
    max-width: 400px;
    pointer-events: none;
  }

  .toast {
    border-radius: 8px;
    box-shadow: var(--shadow);
  }

  div.toast {
    pointer-events: auto;
  }

  p {
    position: fixed;
    top: 12px;
    right: 20px;
    padding: 9px 14px;
    background: var(--text);
    color: var(--page);
  }
</style>
