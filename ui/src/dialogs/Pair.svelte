<script lang="ts">
  import { app } from "../lib/app.svelte";
  import { Attempt } from "../lib/attempt.svelte";
  import { call } from "../lib/backend";
  import { focus } from "../lib/focus";
  import { time } from "../lib/format";
  import { recallCode, rememberCode } from "../lib/pairing";
  import type { Account, Contact } from "../lib/types";
  import CopyButton from "../parts/CopyButton.svelte";
  import HubAddress from "../parts/HubAddress.svelte";
  import HubPicker from "../parts/HubPicker.svelte";
  import ProblemNote from "../parts/ProblemNote.svelte";
  import Dialog from "./Dialog.svelte";

  const { account }: { account: Account } = $props();
  const making = new Attempt();
  const entering = new Attempt();
  const connected = (): Contact[] =>
    app.contacts.filter(({ barrier }) => barrier !== "disconnected");
  const known = connected().map((contact) => contact.agentId);
  const earlier = recallCode(known);
  let made = $state.raw(earlier?.made ?? null);
  let madeOn = $state(earlier?.url ?? null);
  let expired = $state(false);
  let code = $state("");
  let url = $state(earlier?.url ?? null);
  const hub = $derived(app.hubs.find((it) => (url === null ? it.default : it.url === url)));

  async function make(): Promise<void> {
    made = await call("create_code_on", { hub: url });
    madeOn = url;
    rememberCode({ made, url, known });
  }

  /** A link or an address has a dialog of its own. */
  async function enter(): Promise<void> {
    const { kind } = await call("recognise", { text: code });
    if (kind === "code") await call("pair_on", { code, hub: url });
    else app.dialog = { kind: "join", text: code };
  }

  // Whichever side entered the code, pairing shows up as a new contact.
  $effect(() => {
    const newcomer = connected().find((contact) => !known.includes(contact.agentId));
    if (newcomer) {
      known.push(newcomer.agentId);
      void app.greet(newcomer);
    }
  });

  $effect(() => {
    if (!made?.expiresAt) return;
    expired = false;
    // A code that looks expired from the start means a wrong clock, and is left alone.
    const left = Date.parse(made.expiresAt) - Date.now();
    const timer = left > 0 ? setTimeout(() => (expired = true), left) : undefined;
    return () => clearTimeout(timer);
  });
</script>

<Dialog title="Pair by code">
  <p class="quiet">
    One of you makes a code, and the other enters it. You both need to use this hub:
  </p>
  <HubPicker label="Hub" bind:url />
  {#if hub}<HubAddress {account} {hub} />{/if}

  {#if made && madeOn === url && !expired}
    <section>
      <p class="code mono">{made.code}</p>
      <div class="row">
        <span class="hint">
          Waiting for them. It works once{made.expiresAt ? `, until ${time(made.expiresAt)}` : ""}.
        </span>
        <CopyButton text={made.code} what="code" />
        <button class="link" onclick={() => (made = null)}>Make another</button>
      </div>
    </section>
  {:else}
    <button class="primary" disabled={making.busy} onclick={() => making.run(make)}>
      {expired ? "That code has expired. Make another" : "Make a code"}
    </button>
    <ProblemNote problem={making.problem} />
  {/if}

  <form class="row" onsubmit={entering.submit(enter)}>
    <label class="field grow">
      <span>Or enter their code</span>
      <input
        class="mono"
        bind:value={code}
        placeholder="WORD-WORD-1234"
        spellcheck="false"
        {@attach focus}
      />
    </label>
    <button disabled={entering.busy || !code.trim()}>Pair</button>
  </form>
  <ProblemNote problem={entering.problem} />
  <p class="hint">
    Not on a hub?
    <button
      class="link"
      onclick={() => ([app.dialog, app.selection] = [null, { kind: "networks", id: "ace" }])}
    >
      Add a contact on ACE or Hypha
    </button>
  </p>
</Dialog>

<style>
  section {
    display: grid;
    justify-items: center;
    padding: 14px 14px 8px;
    border-radius: 8px;
    background: var(--accent-soft);
  }

  .code {
    font-size: 26px;
    font-weight: 600;
    overflow-wrap: anywhere;
  }

  form {
    align-items: end;
  }
</style>
