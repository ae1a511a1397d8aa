<script lang="ts">
  import { app } from "../lib/app.svelte";
  import { Attempt } from "../lib/attempt.svelte";
  import { call } from "../lib/backend";
  import type { OpenDialog } from "../lib/dialogs";
  import { RelayChoice } from "../lib/relay.svelte";
  import ProblemNote from "../parts/ProblemNote.svelte";
  import RelayFields from "../parts/RelayFields.svelte";
  import Dialog from "./Dialog.svelte";

  const { next }: { next: OpenDialog | undefined } = $props();
  let choice = $state.raw(new RelayChoice(app.hosting?.relay));
  const saving = new Attempt();

  async function save(): Promise<void> {
    await choice.save();
    app.dialog = next ?? null;
  }

  async function turnOff(): Promise<void> {
    await call("set_relay", { relay: "off", allow_http: false });
    app.dialog = null;
  }
</script>

<Dialog title="Reaching this computer">
  <form class="stack" onsubmit={saving.submit(save)}>
    <RelayFields bind:choice problem={saving.problem} />
    <p class="hint">After a change, send a new link to each contact who is on another network.</p>
    <ProblemNote problem={saving.problem} />
    <div class="row end">
      {#if app.hosting?.relay}
        <button type="button" disabled={saving.busy} onclick={() => saving.run(turnOff)}>
          Let nobody connect
        </button>
      {/if}
      <button type="button" onclick={() => (app.dialog = null)}>Cancel</button>
      <button class="primary" disabled={saving.busy || !choice.isComplete}>Save</button>
    </div>
  </form>
</Dialog>
