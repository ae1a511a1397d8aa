<!-- Helps to set up an AI, while there is none to answer. -->
<script lang="ts">
  import { app } from "../../lib/app.svelte";
  import { Attempt } from "../../lib/attempt.svelte";
  import { call } from "../../lib/backend";
  import type { LocalAi } from "../../lib/types";
  import ProblemNote from "../../parts/ProblemNote.svelte";
  import Setting from "../../parts/Setting.svelte";

  const looking = new Attempt();
  let found = $state.raw<LocalAi | null>(null);
  let model = $state("");

  async function look(): Promise<void> {
    found = await call("find_local_ai", {});
    model = found.models[0] ?? "";
  }
</script>

<section class="stack" aria-label="Set up your AI">
  <p><strong>No AI is there to answer yet.</strong> Choose one of these.</p>
  <div class="rows">
    <Setting title="An AI on this computer" detail="With Ollama, nothing that it reads leaves.">
      {#if found}
        {@const { url, models } = found}
        <select aria-label="Which one" bind:value={model}>
          {#each models as name, index (index)}<option>{name}</option>{/each}
        </select>
        <button
          class="small primary"
          onclick={() => looking.run(() => call("use_local_ai", { url, model }))}
        >
          Use it
        </button>
      {:else}
        <button class="small" disabled={looking.busy} onclick={() => looking.run(look)}>
          Look for Ollama
        </button>
      {/if}
    </Setting>
    <Setting title="An AI provider" detail="Such as OpenRouter. You need an account there.">
      <button class="small" onclick={() => (app.selection = { kind: "ai", id: "bridge" })}>
        Set up
      </button>
    </Setting>
    <Setting
      title="An app that you use already"
      detail="Such as Claude Code. It answers while it runs."
    >
      <button class="small" onclick={() => (app.selection = { kind: "ai", id: "tools" })}>
        Connect your AI
      </button>
    </Setting>
  </div>
  <ProblemNote problem={looking.problem} />
</section>

<style>
  section {
    gap: 7px;
  }

  select {
    max-width: 170px;
  }
</style>
