<script lang="ts">
  import { app } from "../lib/app.svelte";
  import { Attempt } from "../lib/attempt.svelte";
  import { call } from "../lib/backend";
  import { focus } from "../lib/focus";
  import { isReachable, nameOf } from "../lib/format";
  import type { Contact } from "../lib/types";
  import Avatar from "../parts/Avatar.svelte";
  import Fingerprint from "../parts/Fingerprint.svelte";
  import Icon from "../parts/Icon.svelte";
  import ProblemNote from "../parts/ProblemNote.svelte";
  import TrustBadge from "../parts/TrustBadge.svelte";
  import TrustNote from "../parts/TrustNote.svelte";

  const { contact }: { contact: Contact } = $props();
  const renaming = new Attempt();
  /** The name being typed, while the person is renaming the contact. */
  let alias = $state<string | null>(null);

  async function rename(): Promise<void> {
    await call("set_alias", { contact: contact.agentId, alias });
    alias = null;
  }
</script>

<div class="pane">
  <section class="stack">
    <header>
      <Avatar name={nameOf(contact)} size={64} />
      <h1><bdi>{nameOf(contact)}</bdi></h1>
      {#if contact.alias}<p class="hint">Paired as <bdi>{contact.name}</bdi></p>{/if}
      <TrustBadge trust={contact.trust} />
    </header>
    <TrustNote {contact} />

    {#if alias === null}
      <div class="row actions">
        {#if isReachable(contact)}
          <button
            class="primary"
            onclick={() => (app.dialog = { kind: "task", contact: contact.agentId })}
          >
            <Icon name="plus" />New task
          </button>
        {/if}
        <button onclick={() => (alias = nameOf(contact))}>Rename</button>
      </div>
    {:else}
      <form class="row" onsubmit={renaming.submit(rename)}>
        <input bind:value={alias} aria-label="Your name for them" dir="auto" {@attach focus} />
        <button type="button" onclick={() => (alias = null)}>Cancel</button>
        <button class="primary">Save</button>
      </form>
      <ProblemNote problem={renaming.problem} />
    {/if}

    {#if contact.fingerprint}
      <Fingerprint
        title={contact.newFingerprint ? "Their earlier fingerprint" : "Their fingerprint"}
        digits={contact.fingerprint}
      />
    {/if}
    <p class="hint">Agent id: <span class="mono">{contact.agentId}</span></p>
  </section>
</div>

<style>
  .pane {
    display: flex;
    flex: 1;
    padding: 20px;
    overflow-y: auto;
  }

  section {
    width: 460px;
    margin: auto;
  }

  header {
    display: grid;
    justify-items: center;
    gap: 5px;
    overflow-wrap: anywhere;
    text-align: center;
  }

  .actions {
    justify-content: center;
  }
</style>
