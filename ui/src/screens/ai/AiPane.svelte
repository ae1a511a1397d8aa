<script lang="ts">
  import { app } from "../../lib/app.svelte";
  import { Asking } from "../../lib/asking.svelte";
  import { AI_TABS } from "../../lib/tabs";
  import type { Supervision } from "../../lib/types";
  import Note from "../../parts/Note.svelte";
  import Pane from "../../parts/Pane.svelte";
  import PrivateBox from "../../parts/PrivateBox.svelte";
  import Tabs from "../../parts/Tabs.svelte";
  import AiChat from "./AiChat.svelte";
  import AiTools from "./AiTools.svelte";
  import Approvals from "./Approvals.svelte";
  import AuditLog from "./AuditLog.svelte";
  import BridgeTab from "./BridgeTab.svelte";
  import Questions from "./Questions.svelte";
  import Rules from "./Rules.svelte";

  const { supervision, tab }: { supervision: Supervision; tab: (typeof AI_TABS)[number][0] } =
    $props();
  const asking = new Asking(null);
</script>

<Pane isLog={tab === "chat"}>
  {#snippet header()}
    <h1>Your AI</h1>
    <Tabs
      label="Your AI"
      tabs={AI_TABS}
      current={tab}
      open={(id: typeof tab) => (app.selection = { kind: "ai", id })}
    />
  {/snippet}
  {#if supervision.paused && tab !== "chat"}{@render paused(false)}{/if}
  {#if tab === "chat"}
    <AiChat {asking} />
  {:else if tab === "approvals"}
    <Questions />
    <Approvals />
  {:else if tab === "rules"}
    <Rules {supervision} />
  {:else if tab === "tools"}
    <AiTools />
  {:else if tab === "bridge"}
    <BridgeTab />
  {:else}
    <AuditLog />
  {/if}
</Pane>
{#if tab === "chat"}
  {#if supervision.paused}{@render paused(true)}{/if}
  <PrivateBox bind:text={asking.text} onsend={() => asking.send()} />
{/if}

{#snippet paused(banner: boolean)}
  <Note tone="warn" {banner}>Your AI is paused. It cannot read, send or ask for anything.</Note>
{/snippet}
