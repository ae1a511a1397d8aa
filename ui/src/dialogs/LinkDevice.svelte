<!-- Linking a device: its page's address, the code to scan, and the digits to compare. -->
<script lang="ts">
  import { app } from "../lib/app.svelte";
  import { Attempt } from "../lib/attempt.svelte";
  import { call } from "../lib/backend";
  import { focus } from "../lib/focus";
  import { groups, time } from "../lib/format";
  import { Loaded } from "../lib/loaded.svelte";
  import { toasts } from "../lib/toasts.svelte";
  import type { Device, DeviceLink, DeviceSetup, Id } from "../lib/types";
  import CopyButton from "../parts/CopyButton.svelte";
  import Loading from "../parts/Loading.svelte";
  import Note from "../parts/Note.svelte";
  import ProblemNote from "../parts/ProblemNote.svelte";
  import Qr from "../parts/Qr.svelte";
  import Dialog from "./Dialog.svelte";

  /** `id` is a device that has used its link already. */
  const { id }: { id?: Id } = $props();
  const setup = new Loaded(() => call("device_setup", {}));
  const devices = new Loaded(() => call("devices", {}), { live: true });
  const working = new Attempt();
  let page = $derived(setup.value?.lastPage ?? "");
  let link = $state.raw<DeviceLink | null>(null);
  const device = $derived(devices.value?.find((it) => it.id === (link?.id ?? id)));

  async function makeLink(): Promise<void> {
    link = await call("link_device", { page, hub: null });
  }

  async function approve({ id, fingerprint, name }: Device): Promise<void> {
    await call("approve_device", { id, fingerprint });
    app.dialog = null;
    toasts.say(`${name} is linked.`);
  }

  async function revoke(id: Id): Promise<void> {
    await call("revoke_device", { id });
    app.dialog = null;
  }
</script>

{#snippet onHub()}
  <Note tone="warn">
    Your hub serves this page, so whoever runs the hub could act as your device: read your
    conversations, instruct your AI, and approve what it sends.
  </Note>
{/snippet}

<Dialog title="Link a device">
  {#if device}
    <p>Does <strong><bdi>{device.name}</bdi></strong> show these digits?</p>
    <p class="digits mono">{groups(device.fingerprint, 4).join(" ")}</p>
    <p class="hint">If it shows others, or none, someone else has used the link.</p>
    <ProblemNote problem={working.problem} />
    <div class="row end">
      <button onclick={() => working.run(() => revoke(device.id))}>They don't match</button>
      <button class="primary" onclick={() => working.run(() => approve(device))}>They match</button>
    </div>
  {:else if link}
    {@const made = link}
    <div class="row code">
      <Qr rows={link.qr} label="The link as a QR code" pixels={3} />
      <div class="stack">
        <p>
          {link.isLocal
            ? "Your hub is on this computer, so only a browser here can use this link. A phone needs a hub at an https address."
            : "Point the phone's camera at this code, or open the link in another browser."}
        </p>
        <p class="hint">It works once, until {time(link.expiresAt)}.</p>
        <p><CopyButton text={link.link} what="link" primary /></p>
      </div>
    </div>
    {#if link.pageIsOnHub}{@render onHub()}{/if}
    <div class="row end">
      <button onclick={() => working.run(() => revoke(made.id))}>Cancel the link</button>
    </div>
  {:else}
    <Loading of={setup} waiting="Asking your hub…">
      {#snippet children({ problem, hubPage }: DeviceSetup)}
        {#if problem}
          <Note tone="warn"><strong>{problem.cause}</strong> {problem.next}</Note>
          <div class="row end">
            <button
              onclick={() =>
                ([app.dialog, app.selection] = [null, { kind: "settings", id: "hubs" }])}
            >
              Go to your hubs
            </button>
          </div>
        {:else}
          <form class="stack" onsubmit={working.submit(makeLink)}>
            <p>
              The device runs a small web page that comes with Chaperone. Whoever serves that page
              can act as the device, so it belongs at an https address that you trust.
            </p>
            <label class="field">
              <span>The page's address</span>
              <input bind:value={page} placeholder="https://" spellcheck="false" {@attach focus} />
            </label>
            {#if hubPage !== null && page === hubPage}
              {@render onHub()}
            {:else if hubPage !== null}
              <p>
                <button type="button" class="link" onclick={() => (page = hubPage)}>
                  Use the one that my hub serves
                </button>
              </p>
            {/if}
            <ProblemNote problem={working.problem} />
            <div class="row end">
              <button class="primary" disabled={working.busy || !page.trim()}>Make a link</button>
            </div>
          </form>
        {/if}
      {/snippet}
    </Loading>
  {/if}
</Dialog>

<style>
  .code {
    gap: 18px;
  }

  .digits {
    padding: 14px;
    border-radius: 10px;
    background: var(--sunken);
    font-size: 26px;
    text-align: center;
  }
</style>
