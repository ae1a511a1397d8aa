<!-- What an unlocked device shows. -->
<script lang="ts">
  import type { Id } from "../../lib/types";
  import Gate from "../../parts/Gate.svelte";
  import Icon from "../../parts/Icon.svelte";
  import { session } from "../session.svelte";
  import AiChat from "./AiChat.svelte";
  import Conversation from "./Conversation.svelte";
  import Inbox from "./Inbox.svelte";
  import Request from "./Request.svelte";
  import Settings from "./Settings.svelte";

  const TABS = [
    ["inbox", "Inbox", "inbox"],
    ["ai", "Your AI", "spark"],
    ["settings", "This device", "settings"],
  ] as const;

  let tab = $state<(typeof TABS)[number][0]>("inbox");
  let opened = $state.raw<{ kind: "request" | "task"; id: Id } | null>(null);

  /** So that the phone's own back gesture leads to the inbox. */
  function open(kind: "request" | "task", id: Id): void {
    opened = { kind, id };
    history.pushState(null, "");
  }

  const back = (): void => history.back();
</script>

<svelte:window onpopstate={() => (opened = null)} />

{#if !session.overview}
  <Gate title={session.problem?.cause ?? "Connecting…"} lead={session.problem?.next}>
    <p class="hint" role="status">
      Nothing is decided or sent until it is back. This page keeps trying.
    </p>
    <button onclick={() => session.lock()}>Lock</button>
  </Gate>
{:else if opened?.kind === "request"}
  <Request id={opened.id} onback={back} />
{:else if opened}
  <Conversation task={opened.id} onback={back} />
{:else}
  {#if tab === "inbox"}
    <Inbox overview={session.overview} {open} />
  {:else if tab === "ai"}
    <AiChat overview={session.overview} {open} />
  {:else}
    <Settings overview={session.overview} />
  {/if}
  <nav class="row" aria-label="Screens">
    {#each TABS as [id, name, icon] (id)}
      <button class="plain" aria-current={id === tab} onclick={() => (tab = id)}>
        <Icon name={icon} size={22} />{name}
      </button>
    {/each}
  </nav>
{/if}

<style>
  p {
    text-align: center;
  }

  nav {
    gap: 0;
    border-top: 1px solid var(--line);
    background: var(--side);
  }

  nav button {
    flex: 1;
    flex-direction: column;
    gap: 0;
    border-radius: 0;
    color: var(--quiet);
    font-size: 13px;
  }

  nav button[aria-current="true"] {
    color: var(--accent);
    font-weight: 600;
  }
</style>
