<!-- One of the things that two people can compare. -->
<script lang="ts">
  import type { CheckWay } from "../lib/dialogs";
  import { groups } from "../lib/format";
  import type { Contact, KeyCheck } from "../lib/types";
  import Figure from "../parts/Figure.svelte";
  import Fingerprint from "../parts/Fingerprint.svelte";
  import Qr from "../parts/Qr.svelte";

  const { way, check, contact }: { way: CheckWay; check: KeyCheck; contact: Contact } = $props();
  const number = $derived(groups(check.safetyNumber, 5));
</script>

{#if way === "digits"}
  <p class="quiet">
    Call or meet, and read these out. If both screens have the same, nobody is between you.
  </p>
  <Figure title="Safety number" copy={{ what: "safety number", text: number.join(" ") }}>
    <p class="digits mono">
      {#each number as group, index (index)}<span>{group} </span>{/each}
    </p>
  </Figure>
{:else if way === "words"}
  <p class="quiet">These say the same as the digits, and may be easier to read out.</p>
  <Figure title="Safety words" copy={{ what: "words", text: check.words.join(" ") }}>
    <p class="spoken">
      {#each check.words as word, index (index)}<span>{word} </span>{/each}
    </p>
  </Figure>
{:else if way === "code"}
  <div class="row code">
    <Qr rows={check.qr} />
    <p class="quiet grow">
      Send them a picture of this by another app. When they send you one of theirs, paste it here,
      or drop it on this window.
    </p>
  </div>
{:else}
  <p class="quiet">
    {contact.demoFingerprint
      ? "With a person, you would call or meet. The demo contact shows its own below."
      : "Call or meet, and have them read out their fingerprint."}
  </p>
  <div>
    <Fingerprint title="Their fingerprint" digits={check.fingerprint} />
    {#if contact.demoFingerprint}
      <Fingerprint title="The demo contact reads out" digits={contact.demoFingerprint} copy />
    {:else}
      <Fingerprint title="Your fingerprint" digits={check.ownFingerprint} copy />
    {/if}
  </div>
  {#if !contact.demoFingerprint}
    <details>
      <summary>If they use {check.client}</summary>
      <Figure
        title="This command gives their fingerprint"
        copy={{ what: "command", text: check.command }}
      >
        <p class="command mono">{check.command}</p>
      </Figure>
    </details>
  {/if}
{/if}

<style>
  .digits,
  .spoken {
    display: grid;
    grid-template-columns: repeat(4, 1fr);
    padding-block: 6px;
    text-align: center;
  }

  .digits {
    font-size: 20px;
  }

  .code {
    gap: 18px;
  }

  summary {
    color: var(--accent);
    cursor: pointer;
  }

  .command {
    font-size: 11.5px;
    overflow-wrap: anywhere;
  }
</style>
