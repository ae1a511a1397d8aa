<script lang="ts">
  import { onMount } from "svelte";
  import { Attempt } from "../lib/attempt.svelte";
  import { call } from "../lib/backend";
  import { focus } from "../lib/focus";
  import Gate from "../parts/Gate.svelte";
  import ProblemNote from "../parts/ProblemNote.svelte";

  /** With no passphrase: all that the keychain needs. */
  const opening = new Attempt();
  const typing = new Attempt();
  const open = (): Promise<void> => opening.run(() => call("unlock", { passphrase: null }));
  let passphrase = $state("");

  onMount(() => void open());
</script>

{#if opening.problem?.code === "passphraseNeeded"}
  <Gate title="Chaperone is locked">
    <form class="stack" onsubmit={typing.submit(() => call("unlock", { passphrase }))}>
      <label class="field">
        <span>Passphrase</span>
        <input type="password" bind:value={passphrase} {@attach focus} />
      </label>
      <ProblemNote problem={typing.problem} />
      <button class="primary" disabled={typing.busy || !passphrase}>Unlock</button>
    </form>
  </Gate>
{:else if opening.problem}
  <Gate title="Chaperone is locked" lead="Your contacts and history have not been touched.">
    <ProblemNote problem={opening.problem} />
    <button class="primary" onclick={open}>Try again</button>
  </Gate>
{:else}
  <Gate title="Opening your profile…" />
{/if}
