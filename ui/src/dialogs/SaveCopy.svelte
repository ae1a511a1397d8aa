<!-- Writes a backup, or else the private key alone, into a folder that the person picks. -->
<script lang="ts">
  import { app } from "../lib/app.svelte";
  import { Attempt } from "../lib/attempt.svelte";
  import { callOn, choose } from "../lib/backend";
  import { focus } from "../lib/focus";
  import { NewPassphrase } from "../lib/forms.svelte";
  import type { Account } from "../lib/types";
  import Note from "../parts/Note.svelte";
  import PassphraseFields from "../parts/PassphraseFields.svelte";
  import ProblemNote from "../parts/ProblemNote.svelte";
  import SecretField from "../parts/SecretField.svelte";
  import Dialog from "./Dialog.svelte";

  const { account, isBackup, daily }: { account: Account; isBackup: boolean; daily: boolean } =
    $props();
  let isDaily = $derived(daily);
  const purpose = $derived(isDaily ? "back_up_daily" : "back_up");
  const passphrase = new NewPassphrase();
  /** Asked for again only if saving there failed, or the person said no to it. */
  let folder: string | null = null;
  const saving = new Attempt({
    heed: ({ code }) => {
      if (code === "storage" || code === "declined") folder = null;
    },
  });
  let typed = $state("");
  let savedAs = $state<string | null>(null);

  async function save(): Promise<void> {
    const [secret, current] = [passphrase.read(), account.level === "passphrase" ? typed : null];
    folder ??= await choose(isBackup ? purpose : "export_key");
    if (folder === null) return;
    savedAs = await (isBackup
      ? callOn(purpose, { passphrase: secret, current })
      : callOn("export_key", { password: secret, current }));
  }
</script>

<Dialog title={isBackup ? "Make a backup" : "Export your private key"}>
  {#if savedAs !== null}
    <p role="status">Saved as <bdi class="mono">{savedAs}</bdi></p>
    <p class="quiet">
      {isBackup
        ? "Keep a copy away from this computer, and the passphrase somewhere else again."
        : "Delete the file once you no longer need it."}
    </p>
    <div class="row end">
      <button class="primary" onclick={() => (app.dialog = null)} {@attach focus}>Done</button>
    </div>
  {:else}
    <form class="stack" onsubmit={saving.submit(save)}>
      {#if isBackup}
        <p>One encrypted file with your identity, contacts, trust, history and files.</p>
        <Note tone="warn">
          <strong>What cannot be recovered.</strong> With no backup, or without its passphrase, a lost
          computer means a lost identity and history: nobody else has your key. Messages from after a
          backup may not come back.
        </Note>
      {:else}
        <Note tone="warn">
          Whoever has this file can pose as you, and read all that the hub holds for you. PairAI's
          client reads it only if it has no password.
        </Note>
      {/if}
      {#if account.level === "passphrase"}<SecretField
          label="Your current passphrase"
          bind:value={typed}
          first
        />{/if}
      <PassphraseFields
        of={passphrase}
        label={isBackup ? "Passphrase for the backup" : "Password (optional)"}
      />
      {#if isBackup}
        <label class="row">
          <input type="checkbox" bind:checked={isDaily} onchange={() => (folder = null)} />Make one
          every day, and keep the last five
        </label>
      {/if}
      <ProblemNote problem={saving.problem} />
      <div class="row end">
        <button class="primary" disabled={saving.busy || (isBackup && !passphrase.first)}>
          {saving.busy ? "Saving…" : "Save…"}
        </button>
      </div>
    </form>
  {/if}
</Dialog>
