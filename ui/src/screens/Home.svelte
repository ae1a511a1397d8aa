<script lang="ts">
  import AccountDetails from "../dialogs/AccountDetails.svelte";
  import NewTask from "../dialogs/NewTask.svelte";
  import Pair from "../dialogs/Pair.svelte";
  import Verify from "../dialogs/Verify.svelte";
  import { app } from "../lib/app.svelte";
  import { aimDrops } from "../lib/backend";
  import { isReachable } from "../lib/format";
  import type { Account, Connection } from "../lib/types";
  import Note from "../parts/Note.svelte";
  import ContactPane from "./ContactPane.svelte";
  import ConversationPane from "./conversation/ConversationPane.svelte";
  import DropOverlay from "./DropOverlay.svelte";
  import Sidebar from "./Sidebar.svelte";
  import Welcome from "./Welcome.svelte";

  const { account, connection }: { account: Account; connection: Connection } = $props();

  const conversation = $derived(app.selection?.kind === "task" ? app.conversation : null);
  const selected = $derived(
    app.selection?.kind === "contact" ? app.contact(app.selection.id) : undefined,
  );
  const partner = $derived(conversation ? app.contact(conversation.contact) : undefined);
  const subject = $derived(
    app.dialog && "contact" in app.dialog ? app.contact(app.dialog.contact) : undefined,
  );

  // A drop goes only to a conversation that the person can see.
  const takesDrops = $derived(
    !app.dialog && conversation?.takesMessages === true && isReachable(partner),
  );
  const dropTask = $derived(takesDrops && conversation ? conversation.taskId : null);
  $effect(() => {
    app.background(aimDrops(dropTask));
    return () => app.background(aimDrops(null));
  });
</script>

<div class="home">
  <Sidebar {account} {connection} />
  <main>
    {#if connection.problem}
      <Note tone="warn" banner>
        <strong>{connection.problem.cause}</strong> Chaperone keeps trying, and keeps what you write.
      </Note>
    {/if}
    {#if conversation}
      {#key conversation.taskId}<ConversationPane {conversation} contact={partner} />{/key}
    {:else if selected}
      {#key selected.agentId}<ContactPane contact={selected} />{/key}
    {:else if app.selection === null}
      <Welcome />
    {/if}
  </main>
</div>

{#if app.dialog?.kind === "pair"}
  <Pair {account} />
{:else if app.dialog?.kind === "account"}
  <AccountDetails {account} />
{:else if app.dialog?.kind === "verify" && subject}
  <Verify {account} contact={subject} />
{:else if app.dialog?.kind === "task" && subject}
  <NewTask contact={subject} />
{/if}

{#if app.dragging > 0}
  <DropOverlay count={app.dragging} contact={takesDrops ? partner : undefined} />
{/if}

<style>
  .home {
    display: grid;
    grid-template: minmax(0, 1fr) / clamp(230px, 28%, 300px) minmax(0, 1fr);
    height: 100%;
  }

  main {
    display: flex;
    flex-direction: column;
  }
</style>
