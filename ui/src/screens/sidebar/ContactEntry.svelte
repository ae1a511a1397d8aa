<script lang="ts">
  import { nameOf } from "../../lib/format";
  import type { Contact } from "../../lib/types";
  import Avatar from "../../parts/Avatar.svelte";
  import Count from "../../parts/Count.svelte";
  import Entry from "../../parts/Entry.svelte";
  import TrustBadge from "../../parts/TrustBadge.svelte";

  const { contact, unread = 0 }: { contact: Contact; unread?: number } = $props();
</script>

<Entry opens={{ kind: "contact", id: contact.agentId }}>
  {#snippet before()}<Avatar name={nameOf(contact)} fingerprint={contact.fingerprint} />{/snippet}
  <strong class="clip"><bdi>{nameOf(contact)}</bdi></strong>
  <TrustBadge {contact} />
  {#snippet after()}<Count {unread} />{/snippet}
</Entry>
