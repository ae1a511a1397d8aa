<!-- Two people compare what their screens show, to be sure that nobody is between them. -->
<script lang="ts">
  import { app } from "../lib/app.svelte";
  import { Attempt } from "../lib/attempt.svelte";
  import { call, callOn, choose } from "../lib/backend";
  import { isText, pastedPicture } from "../lib/clipboard";
  import type { CheckWay } from "../lib/dialogs";
  import { takeDrops } from "../lib/drops.svelte";
  import { focus } from "../lib/focus";
  import { nameOf } from "../lib/format";
  import { Loaded } from "../lib/loaded.svelte";
  import { Settling } from "../lib/settling.svelte";
  import { background, toasts } from "../lib/toasts.svelte";
  import type { Contact, KeyCheck } from "../lib/types";
  import Loading from "../parts/Loading.svelte";
  import Note from "../parts/Note.svelte";
  import ProblemNote from "../parts/ProblemNote.svelte";
  import Tabs from "../parts/Tabs.svelte";
  import CheckFigures from "./CheckFigures.svelte";
  import Dialog from "./Dialog.svelte";

  const WAYS = [
    ["digits", "Digits"],
    ["words", "Words"],
    ["code", "QR code"],
    ["fingerprints", "Fingerprints"],
    ["paste", "Paste"],
  ] as const;

  const { contact }: { contact: Contact } = $props();
  const id = $derived(contact.agentId);
  // Read once. If the key changes while the person is comparing, they confirm what they saw, and
  // that is refused.
  const loaded = new Loaded(() => call("key_check", { contact: id }));
  const checking = new Attempt();
  let chosen = $state<CheckWay | "paste" | null>(null);
  /** Only a Chaperone has a safety number to show. */
  const usual = $derived(
    contact.forwardSecrecy && !contact.demoFingerprint ? "digits" : "fingerprints",
  );
  const way = $derived(chosen ?? usual);
  // The button that opened this dialog may have been where "They match" is now.
  const settling = new Settling(() => loaded.value !== null);
  let pasted = $state("");

  async function verified(checked: Promise<Contact>): Promise<void> {
    toasts.say(`It matches. ${nameOf(await checked)} is verified.`);
    app.dialog = null;
  }

  function compare(): Promise<void> {
    const fingerprint = way === "paste" ? pasted : (loaded.value?.fingerprint ?? "");
    return verified(call("verify", { contact: id, fingerprint }));
  }

  function comparePicture(): Promise<void> {
    return checking.run(() => verified(callOn("verify_picture", { contact: id })));
  }

  async function choosePicture(): Promise<void> {
    if ((await choose("verify_picture")) !== null) await comparePicture();
  }

  /** A contact who was verified stays so, and until the doubt is settled no model may write to them. */
  async function doubt(): Promise<void> {
    if (contact.policy !== "off")
      await call("set_policy", { contact: id, policy: "off", replies_per_hour: null });
    app.dialog = { kind: "mismatch", contact: id };
  }

  takeDrops(() => "verify_picture", comparePicture);

  function paste(event: ClipboardEvent): void {
    if (isText(event)) return;
    event.preventDefault();
    void checking.run(async () => {
      const base64 = await pastedPicture(event);
      await verified(call("verify_pasted_picture", { contact: id, base64 }));
    });
  }
</script>

<svelte:window onpaste={paste} />

<Dialog title="Check that this is really {nameOf(contact)}">
  {#if contact.trust === "changed"}
    <Note tone="danger">This is for their new key. Go on only if they confirm it themselves.</Note>
  {:else if contact.trust === "revoked"}
    <Note tone="danger">You revoked this key. Checking it puts it back in use.</Note>
  {/if}
  <Tabs
    label="Ways to check"
    tabs={WAYS}
    current={way}
    open={(next: CheckWay | "paste") => (chosen = next)}
  />

  {#if way === "paste"}
    <form id="pasting" onsubmit={checking.submit(compare)}>
      <label class="field">
        <span>What they sent you by another app</span>
        <input
          bind:value={pasted}
          placeholder="Digits, words, fingerprint or picture"
          spellcheck="false"
          {@attach focus}
        />
      </label>
    </form>
  {:else}
    <Loading of={loaded}>
      {#snippet children(check: KeyCheck)}<CheckFigures {way} {check} {contact} />{/snippet}
    </Loading>
  {/if}

  {#snippet footer()}
    <div class="stack">
      <ProblemNote problem={checking.problem} />
      <div class="row end">
        <button class="later" onclick={() => (app.dialog = null)}>Later</button>
        <button onclick={() => checking.run(doubt)}> They don't match </button>
        {#if way === "code"}
          <button onclick={() => background(choosePicture())}>Picture of their code…</button>
        {:else if way === "paste"}
          <button class="primary" form="pasting" disabled={checking.busy || !pasted.trim()}>
            Compare
          </button>
        {:else}
          <button
            class="primary"
            disabled={checking.busy || !loaded.value || !settling.isDone}
            onclick={() => checking.run(compare)}
          >
            They match
          </button>
        {/if}
      </div>
    </div>
  {/snippet}
</Dialog>

<style>
  .later {
    margin-right: auto;
  }
</style>
