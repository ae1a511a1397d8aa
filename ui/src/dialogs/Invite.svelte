<script lang="ts">
  import { app } from "../lib/app.svelte";
  import { Attempt } from "../lib/attempt.svelte";
  import { call } from "../lib/backend";
  import { focus } from "../lib/focus";
  import { Loaded } from "../lib/loaded.svelte";
  import { RelayChoice } from "../lib/relay.svelte";
  import type { Id } from "../lib/types";
  import HubPicker from "../parts/HubPicker.svelte";
  import ProblemNote from "../parts/ProblemNote.svelte";
  import RelayFields from "../parts/RelayFields.svelte";
  import Dialog from "./Dialog.svelte";
  import InvitationLink from "./InvitationLink.svelte";
  import InvitationList from "./InvitationList.svelte";

  const DAY = 24 * 60 * 60;
  const LIFETIMES: [number, string][] = [
    [60 * 60, "1 hour"],
    [DAY, "1 day"],
    [7 * DAY, "7 days"],
    [30 * DAY, "30 days"],
  ];

  const invitations = new Loaded(() => call("invitations", {}), { live: true });
  const making = new Attempt();
  let shownId = $state<Id | null>(null);
  let forName = $state("");
  let seconds = $state(7 * DAY);
  let hub = $state<string | null>(null);
  let choice = $state.raw(new RelayChoice());
  const isHosted = $derived(
    app.hubs.some((it) => it.hosted && (hub ? it.url === hub : it.default)),
  );
  const asksForRelay = $derived(isHosted && app.hosting?.relay === null);
  const shown = $derived(invitations.value?.find(({ id }) => id === shownId));

  $effect(() => {
    const joiner = app.contact(shown?.contact ?? null);
    if (joiner) void app.greet(joiner);
  });

  async function make(): Promise<void> {
    if (asksForRelay) await choice.save();
    shownId = (await call("invite", { for_name: forName, seconds, hub })).id;
    await app.reload();
  }
</script>

<Dialog title="Invite someone">
  {#if shown?.link}
    <InvitationLink invitation={shown} link={shown.link} back={() => (shownId = null)} />
  {:else}
    <p class="quiet">When they open your link, you are connected and both verified.</p>
    <form class="stack" onsubmit={making.submit(make)}>
      <div class="row fields">
        <label class="field grow">
          <span>Who is it for?</span>
          <input
            bind:value={forName}
            placeholder="Their name (optional)"
            dir="auto"
            {@attach focus}
          />
        </label>
        <label class="field">
          <span>Lasts for</span>
          <select bind:value={seconds}>
            {#each LIFETIMES as [value, text] (value)}<option {value}>{text}</option>{/each}
          </select>
        </label>
      </div>
      <HubPicker label="Through" bind:url={hub} />
      {#if asksForRelay}<RelayFields bind:choice problem={making.problem} />{/if}
      <ProblemNote problem={making.problem} />
      <button class="primary" disabled={making.busy || (asksForRelay && !choice.isComplete)}>
        Make a link
      </button>
    </form>
    <p class="row centre others">
      <button class="link" onclick={() => (app.dialog = { kind: "join" })}>
        I was sent a link
      </button>
      <button class="link" onclick={() => (app.dialog = { kind: "pair" })}>Pair by code</button>
    </p>
    <InvitationList invitations={invitations.value ?? []} show={(id: Id) => (shownId = id)} />
  {/if}
</Dialog>

<style>
  .fields {
    align-items: stretch;
  }

  .others {
    gap: 24px;
  }
</style>
