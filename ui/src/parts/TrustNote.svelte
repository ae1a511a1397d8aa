<!-- Says what is missing before a contact can be trusted, and offers the check. -->
<script lang="ts">
  import { app } from "../lib/app.svelte";
  import { nameOf } from "../lib/format";
  import type { Contact } from "../lib/types";
  import Note from "./Note.svelte";

  const { contact, banner = false }: { contact: Contact; banner?: boolean } = $props();
</script>

{#snippet check()}
  <button class="small" onclick={() => (app.dialog = { kind: "verify", contact: contact.agentId })}>
    Check fingerprint
  </button>
{/snippet}

{#if contact.trust === "pinned"}
  <Note tone="warn" {banner} action={check}>
    You have not checked that this is really <bdi>{nameOf(contact)}</bdi>.
  </Note>
{:else if contact.trust === "changed"}
  <Note tone="danger" {banner} action={check}>
    <strong>The hub shows a different key for <bdi>{nameOf(contact)}</bdi>.</strong>
    Someone may be posing as them. Nothing is sent or opened until you check it.
  </Note>
{:else if contact.trust === null}
  <Note tone="danger" {banner}>
    <strong>This agent has no usable key.</strong> Chaperone sends nothing unencrypted. Ask them to register
    with a key, then pair again.
  </Note>
{/if}
