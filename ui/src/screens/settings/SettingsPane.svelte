<script lang="ts">
  import { app } from "../../lib/app.svelte";
  import { call } from "../../lib/backend";
  import { Loaded } from "../../lib/loaded.svelte";
  import type { Account, Settings } from "../../lib/types";
  import Fingerprint from "../../parts/Fingerprint.svelte";
  import HubAddress from "../../parts/HubAddress.svelte";
  import Loading from "../../parts/Loading.svelte";
  import Pane from "../../parts/Pane.svelte";
  import Profiles from "../../parts/Profiles.svelte";
  import Section from "../../parts/Section.svelte";
  import Allowlist from "./Allowlist.svelte";
  import AppSettings from "./AppSettings.svelte";
  import KeySettings from "./KeySettings.svelte";

  const TABS = [
    ["profile", "Profile"],
    ["keys", "Keys and backup"],
    ["allowlist", "Allowlist"],
    ["app", "App"],
  ] as const;

  const { account, tab }: { account: Account; tab: (typeof TABS)[number][0] } = $props();
  const loaded = new Loaded(() => call("settings", {}), { live: true });
</script>

<Pane>
  {#snippet header()}
    <h1>Settings</h1>
    <nav class="row" aria-label="Settings">
      {#each TABS as [id, name] (id)}
        <button
          class="plain"
          aria-current={id === tab}
          onclick={() => (app.selection = { kind: "settings", id })}
        >
          {name}
        </button>
      {/each}
    </nav>
  {/snippet}
  <Loading of={loaded}>
    {#snippet children(settings: Settings)}
      {#if tab === "profile"}
        <div>
          <Fingerprint title="Your fingerprint" digits={account.fingerprint} copy />
          <p class="hint id">
            <bdi>{account.name}</bdi>, agent id <span class="mono">{account.agentId}</span>
          </p>
        </div>
        <Section title="Your hub"><HubAddress {account} /></Section>
        <Section title="Profiles"><Profiles /></Section>
      {:else if tab === "keys"}
        <KeySettings {account} {settings} />
      {:else if tab === "allowlist"}
        <Allowlist {settings} />
      {:else}
        <AppSettings {settings} />
      {/if}
    {/snippet}
  </Loading>
</Pane>

<style>
  nav {
    gap: 18px;
    margin-top: 8px;
    border-bottom: 1px solid var(--line);
  }

  nav button {
    margin-bottom: -1px;
    padding-inline: 2px;
    border-width: 0 0 2px;
    border-radius: 0;
    color: var(--quiet);
  }

  nav button[aria-current="true"] {
    border-color: var(--accent);
    color: var(--text);
  }

  .id {
    margin-top: 6px;
  }
</style>
