<script lang="ts">
  import type { Snippet } from "svelte";
  import { Attempt } from "../../lib/attempt.svelte";
  import { callOn } from "../../lib/backend";
  import { NewLevel } from "../../lib/forms.svelte";
  import { Refusal } from "../../lib/problems";
  import { toasts } from "../../lib/toasts.svelte";
  import FileField from "../../parts/FileField.svelte";
  import Gate from "../../parts/Gate.svelte";
  import LevelFields from "../../parts/LevelFields.svelte";
  import ProblemNote from "../../parts/ProblemNote.svelte";
  import SecretField from "../../parts/SecretField.svelte";

  const { isNew, others }: { isNew: boolean; others: Snippet } = $props();
  const level = new NewLevel();
  const restoring = new Attempt(level);
  let file = $state<string | null>(null);
  let passphrase = $state("");

  async function restore(): Promise<void> {
    const account = await callOn("restore", { passphrase, protection: level.read() });
    if (!account.damagedCopy) return;
    const cause = "The history was damaged, and is now as it was at the backup.";
    const next = `Look over your contacts, because a later block or revocation may be lost. The damaged history is kept as ${account.damagedCopy}, with its files in a folder beside it.`;
    toasts.problem(new Refusal(cause, next));
  }
</script>

<Gate
  title="Restore a backup"
  lead={isNew
    ? "Your identity, contacts and history come back. Afterwards, stop using them on the old computer."
    : "A backup of this same identity gives it back its keys. The history on this computer is kept, and is set aside only if it is damaged."}
>
  <form class="stack" onsubmit={restoring.submit(restore)}>
    <FileField purpose="restore" verb="Choose the backup…" bind:name={file} />
    <SecretField label="The backup's passphrase" bind:value={passphrase} />
    <LevelFields of={level} label="New passphrase" />
    <ProblemNote problem={restoring.problem} />
    <button class="primary" disabled={restoring.busy || file === null || !passphrase}>
      {restoring.busy ? "Restoring…" : "Restore"}
    </button>
  </form>
  {@render others()}
</Gate>
