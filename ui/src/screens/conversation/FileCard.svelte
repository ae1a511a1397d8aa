<script lang="ts">
  import { app } from "../../lib/app.svelte";
  import { call, openFile, saveFile, showInFolder } from "../../lib/backend";
  import { asProblem } from "../../lib/problems";
  import { counted, size } from "../../lib/format";
  import { Loaded } from "../../lib/loaded.svelte";
  import { background } from "../../lib/toasts.svelte";
  import type { Id, Message, Problem } from "../../lib/types";
  import Icon from "../../parts/Icon.svelte";
  import Picture from "../../parts/Picture.svelte";
  import ProblemNote from "../../parts/ProblemNote.svelte";
  import TransferLine from "../../parts/TransferLine.svelte";

  const FEW_REMARKS = 3;

  const { task, message }: { task: Id; message: Message } = $props();
  const file = $derived(message.file);
  const id = $derived(file?.fileId ?? message.id);
  const name = $derived(file?.name ?? "Encrypted file");
  const transfer = $derived(
    app.transfers.find(({ seq, state }) => seq === message.seq && state !== "done"),
  );
  const isFolder = $derived(typeof file?.files === "number");
  const details = $derived.by(() => {
    if (!file) return "Its name shows once it is downloaded";
    const place =
      message.outgoing || file.kept || file.path || transfer ? "" : "Not downloaded yet";
    const files = file.files === null ? "" : counted(file.files, "file");
    return [files, size(file.size), place].filter(Boolean).join(" · ");
  });
  /** A failed download can also be started afresh, in another folder. */
  const isSavable = $derived(
    (!message.outgoing || !file?.path) &&
      (!transfer || (transfer.state === "failed" && !transfer.sending)),
  );
  let asking = $state(false);
  let showsAllRemarks = $state(false);
  let problem = $state.raw<Problem | null>(null);

  let hasBeenInView = $state(false);
  const isKept = $derived(file?.kept);
  const thumbnail = new Loaded(async () =>
    hasBeenInView && isKept !== undefined ? call("thumbnail", { task, file: id }) : null,
  );

  function watchView(card: HTMLElement): () => void {
    const observer = new IntersectionObserver((entries) => {
      hasBeenInView ||= entries.some((it) => it.isIntersecting);
    });
    observer.observe(card);
    return () => observer.disconnect();
  }

  function preview(): void {
    const which = { task, file: id };
    app.dialog = { kind: "preview", name, read: () => call("preview", which) };
  }

  /** Once it has a transfer, that tells how it goes. */
  async function ask(work: () => Promise<unknown>): Promise<void> {
    [asking, problem] = [true, null];
    try {
      await work();
    } catch (thrown) {
      await app.reload();
      if (!transfer && asProblem(thrown).code !== "stopped") problem = asProblem(thrown);
    }
    asking = false;
  }

  const save = (choose: boolean): Promise<void> => ask(() => saveFile(task, id, choose));
</script>

<div class="file" class:moving={transfer} {@attach watchView}>
  {#if thumbnail.value?.png}
    <button class="thumbnail" aria-label="Enlarge {name}" onclick={preview}>
      <Picture base64={thumbnail.value.png} name="" small />
    </button>
  {/if}
  <div class="row title">
    <span class="tile"><Icon name={isFolder ? "folder" : "file"} size={20} /></span>
    <div class="grow">
      <!-- Never clipped: a long name could hide what kind of file it is. -->
      <p class="name words">{name}</p>
      <p class="hint">{details}</p>
    </div>
  </div>
  {#if transfer}<TransferLine {transfer} quiet={message.delivery === "failed"} />{/if}
  {#if !transfer || isSavable}
    <div class="row actions">
      {#if !transfer}
        <button
          class="small"
          class:primary={!message.outgoing}
          disabled={asking}
          onclick={() => ask(() => openFile(task, id))}
        >
          Open
        </button>
      {/if}
      {#if !transfer && !file?.path}
        <button class="small" disabled={asking} onclick={() => save(false)}>Save</button>
      {/if}
      {#if isSavable}
        <button class="small" disabled={asking} onclick={() => save(true)}>Save to…</button>
      {/if}
      {#if thumbnail.value?.hasPreview && !thumbnail.value.png && !transfer}
        <button class="small" onclick={preview}>Preview</button>
      {/if}
      {#if file?.path && !transfer}
        <button class="small" onclick={() => background(showInFolder(task, id))}>
          Show in folder
        </button>
      {/if}
    </div>
  {/if}
  {#if file?.path && !message.outgoing && !transfer && !asking}
    <p class="saved hint words" role="status">Saved as {file.path}</p>
  {/if}
  {#if file && file.remarks.length > 0}
    <ul class="hint remarks" aria-label="How it does not arrive as it left">
      {#each showsAllRemarks ? file.remarks : file.remarks.slice(0, FEW_REMARKS) as remark, index (index)}
        <li class="words">{remark}</li>
      {/each}
    </ul>
    <p class="row hint">
      {#if !showsAllRemarks && file.remarks.length > FEW_REMARKS}
        <button class="link" onclick={() => (showsAllRemarks = true)}>Show all</button>
      {/if}
      {#if file.disabled > 0 && file.path && !transfer}
        <button class="link" onclick={() => ask(() => call("enable_files", { task, file: id }))}>
          Enable the files that can run…
        </button>
      {/if}
    </p>
  {/if}
  <ProblemNote {problem} />
</div>

<style>
  .remarks {
    margin: 0;
    padding-inline-start: 16px;
    list-style: disc;
  }

  .file {
    display: grid;
    gap: 8px;
    min-width: 240px;
    padding-block: 3px;
  }

  /* So that it does not change its width with every figure. */
  .moving {
    width: 400px;
    max-width: 100%;
  }

  .thumbnail {
    justify-self: start;
    padding: 0;
    border: 0;
    background: none;
  }

  .title {
    gap: 10px;
  }

  .actions {
    flex-wrap: wrap;
    gap: 6px;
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

  /* A long path does not widen the card. */
  .saved {
    width: 0;
    min-width: 100%;
  }

  .name {
    font-weight: 600;
    line-height: 1.3;
  }
</style>
