<!-- The one question about relays: who runs each, and what it learns. -->
<script lang="ts">
  import { focus } from "../lib/focus";
  import type { RelayChoice, RelayKind } from "../lib/relay.svelte";
  import type { Problem } from "../lib/types";
  import PlainHttp from "./PlainHttp.svelte";

  const { choice = $bindable(), problem }: { choice: RelayChoice; problem: Problem | null } =
    $props();

  const OPTIONS: [RelayKind, string, string][] = [
    [
      "public",
      "Anywhere, with a public relay",
      "This server helps your computers find each other. A company called “number 0” runs it, with no promise that it stays up. It learns both network addresses, and when and how much you send. It cannot read anything.",
    ],
    [
      "none",
      "My own network, with no relay",
      "No server is contacted. Your links work from further away only if this computer has a public address, or over a VPN.",
    ],
    ["own", "Anywhere, with my own relay", "For a firm that runs a server for this."],
  ];
</script>

<fieldset>
  <legend>Where should people be able to reach you from?</legend>
  {#each OPTIONS as [value, title, detail] (value)}
    <label class="option">
      <input type="radio" name="relay" {value} bind:group={choice.kind} />
      <span>{title}<span class="hint">{detail}</span></span>
    </label>
  {/each}
</fieldset>
{#if choice.kind === "own"}
  <label class="field">
    <span>Relay address</span>
    <input
      bind:value={choice.url}
      placeholder="https://relay.example.org"
      spellcheck="false"
      autocomplete="off"
      {@attach focus}
    />
  </label>
  <PlainHttp {problem} bind:allowed={choice.allowHttp} />
{/if}

<style>
  fieldset {
    display: grid;
    gap: 8px;
    margin: 0;
    padding: 0;
    border: 0;
  }

  legend {
    margin-bottom: 8px;
    padding: 0;
    font-weight: 600;
  }

  .option {
    display: grid;
    grid-template-columns: auto 1fr;
    gap: 10px;
    align-items: start;
  }

  .option input {
    margin: 3px 0 0;
  }

  .hint {
    display: block;
  }
</style>
