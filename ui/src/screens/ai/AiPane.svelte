<script lang="ts">
  import { app } from "../../lib/app.svelte";
  import { AI_TABS } from "../../lib/tabs";
  import type { Supervision } from "../../lib/types";
  import Note from "../../parts/Note.svelte";
  import Pane from "../../parts/Pane.svelte";
  import Tabs from "../../parts/Tabs.svelte";
  import AiTools from "./AiTools.svelte";
  import Approvals from "./Approvals.svelte";
  import AuditLog from "./AuditLog.svelte";
  import BridgeTab from "./BridgeTab.svelte";
  import Rules from "./Rules.svelte";

  const { supervision, tab }: { supervision: Supervision; tab: (typeof AI_TABS)[number][0] } =
    $props();
</script>

<Pane>
  {#snippet header()}
    <h1>Your AI</h1>
    <Tabs
      label="Your AI"
      tabs={AI_TABS}
      current={tab}
      open={(id: typeof tab) => (app.selection = { kind: "ai", id })}
    />
  {/snippet}
  {#if supervision.paused}
    <Note tone="warn">Your AI is paused. It cannot read, send or ask for anything.</Note>
  {/if}
  {#if tab === "approvals"}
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
