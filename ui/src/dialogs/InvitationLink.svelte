<!-- An open invitation: its link, its QR code, and how far it reaches. -->
<script lang="ts">
  import { app } from "../lib/app.svelte";
  import { call } from "../lib/backend";
  import { time } from "../lib/format";
  import { Loaded } from "../lib/loaded.svelte";
  import type { Invitation } from "../lib/types";
  import CopyButton from "../parts/CopyButton.svelte";
  import Note from "../parts/Note.svelte";
  import Qr from "../parts/Qr.svelte";

  const { invitation, link, back }: { invitation: Invitation; link: string; back: () => void } =
    $props();
  const id = $derived(invitation.id);
  const hosted = $derived(invitation.hosted);
  const trouble = new Loaded(async () => (hosted ? call("hosting_problem", {}) : null));
  const qr = new Loaded(() => call("invitation_qr", { id }));
  /** Whoever gets it may never have heard of the app, and many chats do not make the link clickable. */
  const message = $derived(
    "I am inviting you to Chaperone, an app for private tasks, messages and files. If you do not " +
      "have it, ask me for the installer. " +
      `Then open this link, or paste this whole message into the app. It works once.\n\n${link}`,
  );
</script>

<div class="row card">
  {#if qr.value}<Qr rows={qr.value} label="This link as a QR code" pixels={3} />{/if}
  <div class="grow text">
    <p class="mono address">{link}</p>
    <CopyButton text={message} what="invitation" primary />
  </div>
</div>
<p>
  Send it to one person, by a way that you trust. Whoever uses it first becomes your verified
  contact. It works once, until {time(invitation.expiresAt)}.
</p>
{#if hosted}
  <p class="quiet">
    Messages pass while both computers are on, with Chaperone running. Until then they wait.
  </p>
{/if}
{#if invitation.problem}
  <Note tone="warn">{invitation.problem.cause} {invitation.problem.next}</Note>
{:else if trouble.value || invitation.reach === "localNetwork"}
  <Note tone="warn">
    {#if trouble.value}
      {trouble.value.cause} {trouble.value.next}
    {:else}
      This link works on your own network, and usually nowhere else.
    {/if}
    {#snippet action()}
      <button
        class="small"
        onclick={() => (app.dialog = { kind: "relay", next: { kind: "invite" } })}
      >
        Change that…
      </button>
    {/snippet}
  </Note>
{:else if invitation.reach === "thisComputer"}
  <Note tone="warn">This link works only on this computer, because its hub is here.</Note>
{/if}
<div class="row end">
  <button onclick={back}>Back</button>
  <button onclick={() => (app.dialog = null)}>Done</button>
</div>

<style>
  .card {
    gap: 16px;
    padding: 14px;
    border-radius: 10px;
    background: var(--accent-soft);
  }

  .text {
    display: grid;
    gap: 12px;
  }

  .address {
    font-size: 12px;
    user-select: all;
    word-break: break-all;
  }
</style>
