<script lang="ts">
  import { untrack } from "svelte";
  import { app } from "../lib/app.svelte";
  import { Attempt } from "../lib/attempt.svelte";
  import { call } from "../lib/backend";
  import { NewLevel } from "../lib/forms.svelte";
  import { toasts } from "../lib/toasts.svelte";
  import type { Account } from "../lib/types";
  import LevelFields from "../parts/LevelFields.svelte";
  import ProblemNote from "../parts/ProblemNote.svelte";
  import SecretField from "../parts/SecretField.svelte";
  import Dialog from "./Dialog.svelte";

  const { account }: { account: Account } = $props();
  const now = untrack(() => account.level);
  const next = new NewLevel(now);
  const moving = new Attempt();
  const staying = $derived(next.level === now);
  let current = $state("");

  async function move(): Promise<void> {
    await call("set_level", {
      protection: next.read(),
      current: now === "passphrase" ? current : null,
    });
    toasts.say(staying ? "Your passphrase is changed." : "Your keys have moved.");
    app.dialog = null;
  }
</script>

<Dialog title="Change how your keys are kept">
  <form class="stack" onsubmit={moving.submit(move)}>
    <p class="quiet">Your identity, contacts, history and backups stay as they are.</p>
    {#if now === "passphrase"}<SecretField
        label="Your current passphrase"
        bind:value={current}
        first
      />{/if}
    <LevelFields of={next} label="New passphrase" />
    <ProblemNote problem={moving.problem} />
    <div class="row end">
      <button class="primary" disabled={moving.busy || (staying && now !== "passphrase")}>
        {staying && now === "passphrase" ? "Change passphrase" : "Move my keys"}
      </button>
    </div>
  </form>
</Dialog>
