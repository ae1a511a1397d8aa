<script lang="ts">
  import { app } from "../../lib/app.svelte";
  import { Attempt } from "../../lib/attempt.svelte";
  import { call } from "../../lib/backend";
  import { drops } from "../../lib/drops.svelte";
  import { focus } from "../../lib/focus";
  import { isReachable, nameOf } from "../../lib/format";
  import { background } from "../../lib/toasts.svelte";
  import type { Contact } from "../../lib/types";
  import Avatar from "../../parts/Avatar.svelte";
  import Fingerprint from "../../parts/Fingerprint.svelte";
  import Icon from "../../parts/Icon.svelte";
  import Menu from "../../parts/Menu.svelte";
  import Pane from "../../parts/Pane.svelte";
  import ProblemNote from "../../parts/ProblemNote.svelte";
  import Section from "../../parts/Section.svelte";
  import Setting from "../../parts/Setting.svelte";
  import TrustBadge from "../../parts/TrustBadge.svelte";
  import TrustNote from "../../parts/TrustNote.svelte";
  import Confining from "../ai/Confining.svelte";
  import PolicyRows from "../ai/PolicyRows.svelte";
  import Files from "./Files.svelte";
  import Greeting from "./Greeting.svelte";
  import { partings } from "./partings";
  import Tasks from "./Tasks.svelte";
  import TrustHistory from "./TrustHistory.svelte";

  const { contact }: { contact: Contact } = $props();
  const id = $derived(contact.agentId);
  const items = $derived([
    {
      text: contact.muted ? "Unmute" : "Mute",
      run: () => background(call("mute_contact", { contact: id, muted: !contact.muted })),
    },
    ...partings(contact),
  ]);
  const renaming = new Attempt();
  /** The name being typed, while the person is renaming the contact. */
  let alias = $state<string | null>(null);

  async function rename(): Promise<void> {
    await call("set_alias", { contact: id, alias });
    alias = null;
  }

  $effect(() => {
    [app.partner, drops.open] = [id, { contact: id, task: null }];
    return () => (app.partner = drops.open = null);
  });
</script>

<Pane>
  {#snippet header()}
    <div class="row who">
      <Avatar name={nameOf(contact)} fingerprint={contact.fingerprint} size={52} />
      <div class="grow">
        <h1><bdi>{nameOf(contact)}</bdi></h1>
        <p class="row hint">
          <TrustBadge {contact} />
          {#if contact.muted}<span class="pill">Muted</span>{/if}
          {#if contact.alias}<span class="clip">
              {contact.network === "hub" ? "Paired" : "Added"} as <bdi>{contact.name}</bdi>
            </span>{/if}
        </p>
      </div>
    </div>
  {/snippet}
  <TrustNote {contact} />

  {#if alias === null}
    <div class="row actions">
      {#if isReachable(contact)}
        <button class="primary" onclick={() => (app.dialog = { kind: "task", contact: id })}>
          <Icon name="plus" />New task
        </button>
      {/if}
      {#if isReachable(contact) && contact.network === "hypha"}
        <button onclick={() => (app.dialog = { kind: "call", task: null, contact: id })}>
          Call…
        </button>
      {/if}
      {#if contact.fingerprint}
        <button onclick={() => (app.dialog = { kind: "check", contact: id })}>Safety number</button>
      {/if}
      <button onclick={() => (alias = nameOf(contact))}>Rename</button>
      <Menu label="More for this contact" {items} />
    </div>
  {:else}
    <form class="row" onsubmit={renaming.submit(rename)}>
      <input bind:value={alias} aria-label="Your name for them" dir="auto" {@attach focus} />
      <button type="button" onclick={() => (alias = null)}>Cancel</button>
      <button class="primary">Save</button>
    </form>
    <ProblemNote problem={renaming.problem} />
  {/if}

  <Tasks {id} />
  <Files {id} />
  {#if contact.network === "ace" || contact.network === "hypha"}
    <div class="rows">
      <Setting
        title={contact.network === "ace" ? "Their endpoint" : "Their service"}
        detail={contact.address ?? "None"}
      >
        <button class="small" onclick={() => (app.dialog = { kind: "address", contact: id })}>
          Change…
        </button>
      </Setting>
    </div>
  {/if}
  {#if isReachable(contact)}
    <Section title="Your AI">
      <div class="rows">
        <PolicyRows {contact} title="With this contact" />
        {#if contact.policy !== "off"}<Confining {contact} />{/if}
      </div>
    </Section>
  {/if}
  {#if contact.fingerprint}
    <Fingerprint
      title={contact.newFingerprint ? "Their earlier fingerprint" : "Their fingerprint"}
      digits={contact.fingerprint}
    />
  {/if}
  <TrustHistory {id} />
  <p class="hint">Contact id: <span class="mono">{id}</span></p>
</Pane>
{#if isReachable(contact)}<Greeting {contact} />{/if}

<style>
  .who {
    gap: 14px;
  }

  .actions {
    flex-wrap: wrap;
  }
</style>
