<!-- All the ways into a profile that is not open. -->
<script lang="ts">
  import { app } from "../../lib/app.svelte";
  import { DELETION_WARNING, deleteProfile } from "../../lib/deleting";
  import { background } from "../../lib/toasts.svelte";
  import Gate from "../../parts/Gate.svelte";
  import ProblemNote from "../../parts/ProblemNote.svelte";
  import Profiles from "../../parts/Profiles.svelte";
  import Setting from "../../parts/Setting.svelte";
  import FirstRun from "./FirstRun.svelte";
  import Import from "./Import.svelte";
  import Restore from "./Restore.svelte";
  import Unlock from "./Unlock.svelte";

  const isNew = $derived(app.status?.stage === "new" && !app.failure);
  let way = $state<"import" | "restore" | "profiles" | null>(null);
</script>

{#snippet others()}
  <p class="row centre">
    {#if way}
      <button class="link" onclick={() => (way = null)}>Back</button>
    {:else}
      {#if isNew}<button class="link" onclick={() => (way = "import")}>
          Import from PairAI
        </button>{/if}
      {#if app.failure?.code !== "busy"}
        <button class="link" onclick={() => (way = "restore")}>Restore a backup</button>
        <button class="link" onclick={() => (way = "profiles")}>Other profiles</button>
      {/if}
    {/if}
  </p>
{/snippet}

{#if way === "import"}
  <Import {others} />
{:else if way === "restore"}
  <Restore {isNew} {others} />
{:else if way === "profiles"}
  <Gate
    title="Your profiles"
    lead="Each has its own key, contacts and history, and opens in its own window."
  >
    <Profiles />
    {#if !isNew}
      <div class="rows">
        <Setting title="Delete this profile" detail={DELETION_WARNING}>
          <button
            class="small danger"
            onclick={() => background(deleteProfile(false).then(() => (way = null)))}
          >
            Delete…
          </button>
        </Setting>
      </div>
    {/if}
    {@render others()}
  </Gate>
{:else if app.failure}
  <Gate title="Chaperone cannot open your profile">
    <ProblemNote problem={app.failure} />
    <button class="primary" onclick={() => app.reload()}>Try again</button>
    {@render others()}
  </Gate>
{:else if isNew}
  <FirstRun {others} />
{:else}
  <Unlock {others} />
{/if}

<style>
  p {
    gap: 24px;
  }
</style>
