<script lang="ts">
  import { type Snippet, onMount } from "svelte";
  import { Attempt } from "../../lib/attempt.svelte";
  import { call } from "../../lib/backend";
  import { focus } from "../../lib/focus";
  import { Loaded } from "../../lib/loaded.svelte";
  import { wasLocked } from "../../lib/locking";
  import Gate from "../../parts/Gate.svelte";
  import ProblemNote from "../../parts/ProblemNote.svelte";
  import SecretField from "../../parts/SecretField.svelte";

  const { others }: { others: Snippet } = $props();
  const level = new Loaded(() => call("level", {}));
  const opening = new Attempt();
  /** At the start, what needs nothing typed opens by itself. */
  let byItself = $state(!wasLocked());
  let passphrase = $state("");

  const needsTyping = $derived(level.value === "passphrase");
  const problem = $derived(opening.problem?.code === "passphraseNeeded" ? null : opening.problem);
  const open = (): Promise<unknown> =>
    call("unlock", { passphrase: needsTyping && !byItself ? passphrase : null });

  onMount(() => {
    if (byItself) void opening.run(open).then(() => (byItself = opening.problem === null));
  });
</script>

{#if byItself || (level.value === null && !level.problem)}
  <Gate title="Opening your profile…" />
{:else}
  <Gate
    title="Chaperone is locked"
    lead={problem && !needsTyping
      ? "Your contacts and history have not been touched."
      : "You are offline. What is sent to you waits on the hub."}
  >
    <form class="stack" onsubmit={opening.submit(open)}>
      {#if needsTyping}<SecretField label="Passphrase" bind:value={passphrase} first />{/if}
      <ProblemNote {problem} />
      <button
        class="primary"
        disabled={needsTyping && (opening.busy || !passphrase)}
        {@attach !needsTyping && focus}
      >
        {problem && !needsTyping ? "Try again" : "Unlock"}
      </button>
    </form>
    {@render others()}
  </Gate>
{/if}
