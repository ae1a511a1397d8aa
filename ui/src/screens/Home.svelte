<script lang="ts">
  import { onMount } from "svelte";
  import Dialogs from "../dialogs/Dialogs.svelte";
  import { app } from "../lib/app.svelte";
  import { drops } from "../lib/drops.svelte";
  import type { Account, Connection } from "../lib/types";
  import AiPane from "./ai/AiPane.svelte";
  import Banners from "./Banners.svelte";
  import ContactPane from "./contact/ContactPane.svelte";
  import ConversationPane from "./conversation/ConversationPane.svelte";
  import DirectoryPane from "./DirectoryPane.svelte";
  import InboxPane from "./inbox/InboxPane.svelte";
  import NetworksPane from "./networks/NetworksPane.svelte";
  import SettingsPane from "./settings/SettingsPane.svelte";
  import Sidebar from "./sidebar/Sidebar.svelte";
  import TransfersPane from "./TransfersPane.svelte";
  import Welcome from "./Welcome.svelte";

  const { account, connection }: { account: Account; connection: Connection } = $props();
  const selection = $derived(app.selection);
  const contact = $derived(selection?.kind === "contact" ? app.contact(selection.id) : undefined);

  $effect(() => {
    const about = app.contact(app.partner);
    const candidates = about ? [about] : app.contacts;
    drops.envelopes = !app.dialog && candidates.some(({ network }) => network === "ace");
    return () => (drops.envelopes = false);
  });

  $effect(() => {
    if (app.link !== null) [app.dialog, app.link] = [{ kind: "join", text: app.link }, null];
  });

  // For the benchmark of the time from start until this has been drawn.
  onMount(() => void requestAnimationFrame(() => setTimeout(() => performance.mark("usable"))));
</script>

<div class="home" class:covered={app.dialog}>
  <Sidebar {account} {connection} />
  <main>
    <Banners />
    {#if selection?.kind === "task"}
      {#key `${selection.id} ${selection.seq ?? ""}`}<ConversationPane
          id={selection.id}
          seq={selection.seq}
        />{/key}
    {:else if contact}
      {#key contact.agentId}<ContactPane {contact} />{/key}
    {:else if selection?.kind === "settings"}
      <SettingsPane {account} tab={selection.id} />
    {:else if selection?.kind === "ai" && app.supervision}
      <AiPane supervision={app.supervision} tab={selection.id} />
    {:else if selection?.kind === "networks"}
      <NetworksPane tab={selection.id} />
    {:else if selection?.kind === "directory"}
      <DirectoryPane />
    {:else if selection?.kind === "transfers"}
      <TransfersPane />
    {:else if app.contacts.length > 0}
      <InboxPane />
    {:else}
      <Welcome />
    {/if}
  </main>
</div>
{#key app.dialog}<Dialogs {account} />{/key}

<style>
  .home {
    display: grid;
    grid-template: minmax(0, 1fr) / var(--sidebar-width) minmax(0, 1fr);
    height: 100%;
  }

  /* WebKitGTK would draw the scroll bars over the dialog. */
  .covered :global(:is(nav, .pane, .scroller)) {
    overflow: hidden !important;
  }

  main {
    display: flex;
    flex-direction: column;
  }
</style>
