<script lang="ts">
  import { onMount } from "svelte";
  import Gate from "../parts/Gate.svelte";
  import Home from "./screens/Home.svelte";
  import Linking from "./screens/Linking.svelte";
  import Pending from "./screens/Pending.svelte";
  import Unlock from "./screens/Unlock.svelte";
  import { session } from "./session.svelte";

  /** What followed the # of the link that the page was opened with. */
  let given = $state("");

  /** The secret must not stay in the address bar or the browser's history. */
  function takeLink(): void {
    if (location.hash.length <= 1) return;
    given = location.hash;
    history.replaceState(null, "", location.pathname + location.search);
  }

  takeLink();
  onMount(() => void session.start());
</script>

<svelte:window
  onhashchange={takeLink}
  onpointerdowncapture={() => session.touch()}
  onkeydowncapture={() => session.touch()}
/>

{#if session.stage === "starting"}
  <Gate title="Chaperone" />
{:else if session.stage === "new" || given}
  {#key given}<Linking {given} ondone={() => (given = "")} />{/key}
{:else if session.stage === "locked"}
  <Unlock />
{:else if session.stage === "pending" && session.identity}
  <Pending identity={session.identity} />
{:else}
  <Home />
{/if}
