<script lang="ts">
  import { app } from "../../lib/app.svelte";
  import { Attempt } from "../../lib/attempt.svelte";
  import { saveFile } from "../../lib/backend";
  import { size } from "../../lib/format";
  import type { File, Id, Message } from "../../lib/types";
  import Icon from "../../parts/Icon.svelte";
  import ProblemNote from "../../parts/ProblemNote.svelte";

  const { task, message }: { task: Id; message: Message } = $props();
  const moving = $derived(
    (message.delivery === "queued" || message.delivery === "receiving") && !message.problem,
  );
  const done = $derived(app.progress.get(message.seq));
  const saving = new Attempt();
  let savedAs = $state<string | null>(null);

  function save(file: File, choose: boolean): Promise<void> {
    return saving.run(
      async () => (savedAs = (await saveFile(task, file.fileId, choose)) ?? savedAs),
    );
  }
</script>

<div class="file">
  <div class="row">
    <span class="tile"><Icon name="file" size={20} /></span>
    <div class="grow">
      <!-- Never clipped: a long name could hide what kind of file it is. -->
      <p class="name words">{message.file?.name ?? "Encrypted file"}</p>
      <p class="hint">
        {message.file ? size(message.file.size) : "Its name shows once it is checked"}
      </p>
    </div>
  </div>
  {#if moving}
    <progress aria-label={message.outgoing ? "Sending" : "Receiving"} value={done ?? 0}></progress>
  {:else if message.file && !message.outgoing}
    {@const file = message.file}
    <div class="row">
      <button class="small primary" disabled={saving.busy} onclick={() => save(file, false)}>
        Save
      </button>
      <button class="small" disabled={saving.busy} onclick={() => save(file, true)}>
        Save to…
      </button>
    </div>
  {/if}
  {#if savedAs}<p class="saved hint words" role="status">Saved as {savedAs}</p>{/if}
  <ProblemNote problem={saving.problem} />
</div>

<style>
  .file {
    display: grid;
    gap: 8px;
    min-width: 240px;
    padding-block: 3px;
  }

  .row {
    gap: 10px;
  }

  .tile {
    display: grid;
    flex: none;
    place-items: center;
    width: 38px;
    height: 38px;
    border-radius: 9px;
    background: var(--page);
    color: var(--accent);
  }

  .name {
    font-weight: 600;
    line-height: 1.3;
  }

  progress {
    width: 100%;
    height: 6px;
    overflow: hidden;
    border-radius: 3px;
    appearance: none;
  }

  progress::-webkit-progress-bar {
    background: var(--page);
  }

  progress::-webkit-progress-value {
    background: var(--accent);
  }
</style>
