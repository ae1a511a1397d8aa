<!-- This user's profiles. Each opens in a window of its own. -->
<script lang="ts">
  import { Attempt } from "../lib/attempt.svelte";
  import { call, openProfile } from "../lib/backend";
  import { Loaded } from "../lib/loaded.svelte";
  import ProblemNote from "./ProblemNote.svelte";
  import Setting from "./Setting.svelte";

  const profiles = new Loaded(() => call("profiles", {}));
  const opening = new Attempt();
  let name = $state("");
</script>

<div class="rows">
  {#each profiles.value ?? [] as profile (profile.folder)}
    <Setting title={profile.name} detail={profile.folder}>
      {#if profile.current}
        <span class="pill">This one</span>
      {:else}
        <button
          class="small"
          aria-label="Open {profile.name}"
          onclick={() => opening.run(() => openProfile(profile.name))}
        >
          Open
        </button>
      {/if}
    </Setting>
  {/each}
  <form class="row" onsubmit={opening.submit(() => openProfile(name).then(() => (name = "")))}>
    <input
      bind:value={name}
      aria-label="Name of a new profile"
      placeholder="Name of a new profile"
    />
    <button disabled={opening.busy || !name.trim()}>Add profile</button>
  </form>
</div>
<ProblemNote problem={opening.problem} />
