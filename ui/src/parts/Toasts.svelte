<!-- Problems that belong to no form. They stay until dismissed. -->
<script lang="ts">
  import { app } from "../lib/app.svelte";
  import Icon from "./Icon.svelte";
  import ProblemNote from "./ProblemNote.svelte";
</script>

<ul>
  {#each app.toasts as toast (toast)}
    <li>
      <ProblemNote problem={toast}>
        {#snippet action()}
          <button
            class="plain icon"
            aria-label="Dismiss"
            onclick={() => (app.toasts = app.toasts.filter((other) => other !== toast))}
          >
            <Icon name="close" />
          </button>
        {/snippet}
      </ProblemNote>
    </li>
  {/each}
</ul>

<style>
  ul {
    position: fixed;
    right: 20px;
    bottom: 76px;
    display: grid;
    gap: 8px;
    width: 400px;
  }

  li {
    border-radius: 8px;
    box-shadow: var(--shadow);
  }
</style>
