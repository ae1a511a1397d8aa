<script lang="ts">
  import { app } from "../../lib/app.svelte";
  import { call } from "../../lib/backend";
  import { Loaded } from "../../lib/loaded.svelte";
  import { SETTINGS_TABS } from "../../lib/tabs";
  import type { Account, Settings } from "../../lib/types";
  import Loading from "../../parts/Loading.svelte";
  import Pane from "../../parts/Pane.svelte";
  import Setting from "../../parts/Setting.svelte";
  import Tabs from "../../parts/Tabs.svelte";
  import Allowlist from "./Allowlist.svelte";
  import AppSettings from "./AppSettings.svelte";
  import Devices from "./Devices.svelte";
  import Hubs from "./Hubs.svelte";
  import KeySettings from "./KeySettings.svelte";
  import ProfileSettings from "./ProfileSettings.svelte";
  import Storage from "./Storage.svelte";

  const { account, tab }: { account: Account; tab: (typeof SETTINGS_TABS)[number][0] } = $props();
  const loaded = new Loaded(() => call("settings", {}), { live: true });
</script>

<Pane>
  {#snippet header()}
    <h1>Settings</h1>
    <Tabs
      label="Settings"
      tabs={SETTINGS_TABS}
      current={tab}
      open={(id: typeof tab) => (app.selection = { kind: "settings", id })}
    />
  {/snippet}
  <Loading of={loaded}>
    {#snippet children(settings: Settings)}
      {#if tab === "profile"}
        <ProfileSettings {account} />
      {:else if tab === "hubs"}
        <Hubs {account} />
      {:else if tab === "keys"}
        <KeySettings {account} {settings} />
      {:else if tab === "devices"}
        <Devices />
      {:else if tab === "storage"}
        <Storage />
      {:else if tab === "allowlist"}
        <Allowlist {settings} />
      {:else if tab === "advanced"}
        <div class="rows">
          <Setting title="Other networks" detail="Talk to software that uses ACE, Hypha or Milo.">
            <button class="small" onclick={() => (app.selection = { kind: "networks", id: "ace" })}>
              Set up
            </button>
          </Setting>
        </div>
      {:else}
        <AppSettings {settings} />
      {/if}
    {/snippet}
  </Loading>
</Pane>
