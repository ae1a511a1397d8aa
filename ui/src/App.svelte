<script lang="ts">
  import { onMount } from "svelte";
  import { app } from "./lib/app.svelte";
  import Gate from "./parts/Gate.svelte";
  import ProblemNote from "./parts/ProblemNote.svelte";
  import Toasts from "./parts/Toasts.svelte";
  import FirstRun from "./screens/FirstRun.svelte";
  import Home from "./screens/Home.svelte";
  import Unlock from "./screens/Unlock.svelte";

  onMount(() => app.background(app.start()));
</script>

{#if app.failure}
  <Gate title="Chaperone cannot open your profile">
    <ProblemNote problem={app.failure} />
    <button class="primary" onclick={() => app.reload()}>Try again</button>
  </Gate>
{:else if app.status?.stage === "new"}
  <FirstRun />
{:else if app.status?.stage === "locked"}
  <Unlock />
{:else if app.status?.stage === "ready"}
  <Home account={app.status.account} connection={app.status.connection} />
{:else}
  <Gate title="Opening your profile…" />
{/if}
<Toasts />
