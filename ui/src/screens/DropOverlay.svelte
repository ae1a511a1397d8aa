<!-- Shown while files are held over the window. It says who would get them. -->
<script lang="ts">
  import { app } from "../lib/app.svelte";
  import { drops } from "../lib/drops.svelte";
  import { SMALL_FILE, nameOf, size } from "../lib/format";
  import Icon from "../parts/Icon.svelte";
  import TrustBadge from "../parts/TrustBadge.svelte";

  const recipient = $derived(drops.aim === "contact" ? drops.recipient : null);
  const contact = $derived(app.contact(recipient?.contact ?? null));
  const what = $derived(drops.held === 1 ? "this" : `${drops.held} items`);
</script>

<div class="overlay" class:beside={app.status?.stage === "ready" && !app.dialog} role="status">
  <div class:ready={drops.aim}>
    <Icon name={contact ? "lock" : "file"} size={40} />
    {#if contact}
      <h1>Drop to send {what} to <bdi>{nameOf(contact)}</bdi></h1>
      <TrustBadge {contact} />
      {#if contact.fileLimit <= SMALL_FILE}
        <p class="limit">
          Each file can have up to {size(contact.fileLimit)}, and a folder goes as one tar archive.
          More needs Chaperone at both ends, and a Chaperone hub.
        </p>
      {/if}
    {:else if drops.addMore}
      <h1>Drop to add {what}</h1>
    {:else if drops.aim === "contact"}
      <h1>Drop to send {what}</h1>
      <p>You choose the contact next. Or drop it on their name.</p>
    {:else if drops.form}
      <h1>Drop to use it here</h1>
      <p>It is not sent to anyone.</p>
    {:else if drops.envelopes}
      <h1>Drop to open {drops.held === 1 ? "an ACE envelope" : "ACE envelopes"}</h1>
      <p>Nothing is sent. To send a file, drop it on a contact's name.</p>
    {:else}
      <h1>Nothing here takes a file</h1>
      <p>{app.dialog ? "Close this dialog first." : "Files go to your contacts."}</p>
    {/if}
  </div>
</div>

<style>
  .overlay {
    position: fixed;
    z-index: 3;
    inset: 0;
    padding: 12px;
    background: var(--page);
    pointer-events: none;
  }

  /* The contacts' rows stay in view, to be dropped on. */
  .beside {
    left: var(--sidebar-width);
  }

  .overlay > div {
    display: grid;
    place-content: center;
    justify-items: center;
    gap: 10px;
    height: 100%;
    padding: 24px;
    border: 2px dashed currentColor;
    border-radius: 14px;
    background: var(--sunken);
    color: var(--quiet);
    text-align: center;
  }

  .overlay > .ready {
    background: var(--accent-soft);
    color: var(--accent);
  }

  .limit {
    max-width: 46ch;
    color: var(--text);
  }

  h1 {
    color: var(--text);
  }
</style>
