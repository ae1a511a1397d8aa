<!-- Shown while files are held over the window. It says who would get them. -->
<script lang="ts">
  import { nameOf } from "../lib/format";
  import type { Contact } from "../lib/types";
  import Icon from "../parts/Icon.svelte";
  import TrustBadge from "../parts/TrustBadge.svelte";

  const { count, contact }: { count: number; contact: Contact | undefined } = $props();
</script>

<div class="overlay" class:ready={contact} role="status">
  <Icon name={contact ? "lock" : "file"} size={40} />
  {#if contact}
    <h1>
      Drop to send {count === 1 ? "this file" : `${count} files`} to <bdi>{nameOf(contact)}</bdi>
    </h1>
    <TrustBadge trust={contact.trust} />
  {:else}
    <h1>Open a task first</h1>
    <p>A file goes to the contact whose task is open.</p>
  {/if}
</div>

<style>
  .overlay {
    position: fixed;
    inset: 12px;
    display: grid;
    place-content: center;
    justify-items: center;
    gap: 10px;
    padding: 24px;
    border: 2px dashed currentColor;
    border-radius: 14px;
    background: var(--sunken);
    box-shadow: 0 0 0 24px var(--page);
    color: var(--quiet);
    text-align: center;
    pointer-events: none;
  }

  .ready {
    background: var(--accent-soft);
    color: var(--accent);
  }

  h1 {
    color: var(--text);
  }
</style>
