<script lang="ts">
  import { app } from "../lib/app.svelte";
  import { Attempt } from "../lib/attempt.svelte";
  import { call } from "../lib/backend";
  import { focus } from "../lib/focus";
  import { nameOf } from "../lib/format";
  import type { Account, Contact } from "../lib/types";
  import Fingerprint from "../parts/Fingerprint.svelte";
  import Note from "../parts/Note.svelte";
  import ProblemNote from "../parts/ProblemNote.svelte";
  import Dialog from "./Dialog.svelte";

  const { account, contact }: { account: Account; contact: Contact } = $props();
  const name = $derived(nameOf(contact));
  const checking = new Attempt();
  let pasted = $state("");

  // Fixed when the dialog opens. If the key changes while the person is comparing, they confirm
  // what they saw, and that is refused.
  // svelte-ignore state_referenced_locally
  const { fingerprint: pinned, newFingerprint: offered } = contact;
  const shown = offered ?? pinned ?? "";

  async function verify(fingerprint: string): Promise<void> {
    await call("verify", { contact: contact.agentId, fingerprint });
    app.dialog = null;
  }
</script>

<Dialog title="Check that this is really {name}">
  {#if offered}
    <Note tone="danger">
      Their key has changed. Go on only if they confirm the new fingerprint themselves.
    </Note>
  {:else if contact.demoFingerprint}
    <p class="quiet">
      With a person, you would call or meet, and they would read out their fingerprint. The demo
      contact shows its own here, without going through the hub.
    </p>
  {:else}
    <p class="quiet">
      Call or meet, and read these to each other. If all of both match, nobody is between you, not
      even the hub.
    </p>
  {/if}

  {#if offered && pinned}
    <Fingerprint title="Their earlier fingerprint" digits={pinned} />
  {/if}
  <Fingerprint title={offered ? "Their new fingerprint" : "Their fingerprint"} digits={shown} />
  {#if contact.demoFingerprint}
    <Fingerprint title="The demo contact reads out" digits={contact.demoFingerprint} copy />
  {:else}
    <Fingerprint title="Your fingerprint" digits={account.fingerprint} copy />
  {/if}

  <form class="stack" onsubmit={checking.submit(() => verify(pasted.trim() || shown))}>
    <label class="field">
      <span>Or paste what they sent you by another app</span>
      <input
        class="mono"
        bind:value={pasted}
        spellcheck="false"
        onkeydown={(event) => {
          // Enter in the empty field must not count as "they match".
          if (event.key === "Enter" && !pasted.trim()) event.preventDefault();
        }}
        {@attach focus}
      />
    </label>
    <ProblemNote problem={checking.problem} />
    <div class="row end">
      <button type="button" onclick={() => (app.dialog = null)}>Not now</button>
      <button class="primary" disabled={checking.busy}>
        {pasted.trim() ? "Compare" : "They match"}
      </button>
    </div>
  </form>
</Dialog>
