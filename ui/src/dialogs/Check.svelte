<!-- All that two people can compare to be sure that nobody is between them. -->
<script lang="ts">
  import { app } from "../lib/app.svelte";
  import { Attempt } from "../lib/attempt.svelte";
  import { call, callOn } from "../lib/backend";
  import { isText, pastedPicture } from "../lib/clipboard";
  import { focus } from "../lib/focus";
  import { groups, nameOf } from "../lib/format";
  import { Loaded } from "../lib/loaded.svelte";
  import { toasts } from "../lib/toasts.svelte";
  import type { Contact, KeyCheck } from "../lib/types";
  import Figure from "../parts/Figure.svelte";
  import FileButton from "../parts/FileButton.svelte";
  import Fingerprint from "../parts/Fingerprint.svelte";
  import Loading from "../parts/Loading.svelte";
  import Note from "../parts/Note.svelte";
  import ProblemNote from "../parts/ProblemNote.svelte";
  import Qr from "../parts/Qr.svelte";
  import Dialog from "./Dialog.svelte";

  const { contact }: { contact: Contact } = $props();
  const id = $derived(contact.agentId);
  // Read once. If the key changes while the person is comparing, they confirm what they saw, and
  // that is refused.
  const loaded = new Loaded(() => call("key_check", { contact: id }));
  const checking = new Attempt();
  let pasted = $state("");

  async function verified(checked: Promise<Contact>): Promise<void> {
    toasts.say(`It matches. ${nameOf(await checked)} is verified.`);
    app.dialog = null;
  }

  function compare(): Promise<void> {
    const fingerprint = pasted.trim() || (loaded.value?.fingerprint ?? "");
    return verified(call("verify", { contact: id, fingerprint }));
  }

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

<Dialog title="Check that this is really {nameOf(contact)}" wide>
  {#if contact.trust === "changed"}
    <Note tone="danger">This is for their new key. Go on only if they confirm it themselves.</Note>
  {:else if contact.trust === "revoked"}
    <Note tone="danger">You revoked this key. Checking it puts it back in use.</Note>
  {:else if contact.demoFingerprint}
    <p class="quiet">
      With a person, you would call or meet. The demo contact shows its fingerprint below, without
      going through the hub.
    </p>
  {:else}
    <p class="quiet">
      Call or meet, and read out the digits or the words. If all are the same on both screens,
      nobody is between you, not even the hub.
    </p>
  {/if}

  <Loading of={loaded}>
    {#snippet children(check: KeyCheck)}
      {@const number = groups(check.safetyNumber, 5)}
      <div class="top">
        <div class="grow">
          <Figure title="Safety number" copy={{ what: "safety number", text: number.join(" ") }}>
            <p class="digits mono">
              {#each number as group, index (index)}<span>{group} </span>{/each}
            </p>
          </Figure>
          <Figure title="The same in words" copy={{ what: "words", text: check.words.join(" ") }}>
            <p class="spoken">
              {#each check.words as word, index (index)}<span>{word} </span>{/each}
            </p>
          </Figure>
        </div>
        <Qr rows={check.qr} />
      </div>
      <div>
        <div class="both">
          <Fingerprint title="Their fingerprint" digits={check.fingerprint} />
          <Fingerprint
            title="Your fingerprint"
            digits={check.ownFingerprint}
            copy={!contact.demoFingerprint}
          />
        </div>
        {#if contact.demoFingerprint}
          <Fingerprint title="The demo contact reads out" digits={contact.demoFingerprint} copy />
        {:else}
          <Figure
            title="If they use {check.client}, this gives their fingerprint"
            copy={{ what: "command", text: check.command }}
          >
            <p class="command mono">{check.command}</p>
          </Figure>
        {/if}
      </div>
    {/snippet}
  </Loading>

  {#snippet footer()}
    <form class="stack" onsubmit={checking.submit(compare)}>
      <ProblemNote problem={checking.problem} />
      <div class="row">
        <label class="field grow">
          <span>Or paste what they sent you by another app</span>
          <input
            bind:value={pasted}
            placeholder="Number, words, fingerprint or picture"
            spellcheck="false"
            onkeydown={(event) => {
              // Enter in the empty field must not count as "they match".
              if (event.key === "Enter" && !pasted.trim()) event.preventDefault();
            }}
            {@attach focus}
          />
        </label>
        <FileButton
          purpose="verify_picture"
          onchoose={() => checking.run(() => verified(callOn("verify_picture", { contact: id })))}
        >
          Picture of their code…
        </FileButton>
        <button class="primary" disabled={checking.busy || !loaded.value}>
          {pasted.trim() ? "Compare" : "They match"}
        </button>
      </div>
    </form>
  {/snippet}
</Dialog>

<style>
  .top {
    display: flex;
    align-items: end;
    gap: 16px;
    margin-block: -8px;
  }

  .digits,
  .spoken {
    display: grid;
    grid-template-columns: repeat(6, 1fr);
    text-align: center;
  }

  .digits {
    font-size: 17px;
  }

  .spoken {
    grid-template-columns: repeat(5, 1fr);
  }

  .both {
    display: grid;
    grid-template-columns: 1fr 1fr;
    gap: 16px;
    margin-bottom: 6px;
  }

  .command {
    font-size: 11.5px;
    overflow-wrap: anywhere;
  }

  form {
    gap: 10px;
  }

  form .row {
    align-items: end;
  }
</style>
