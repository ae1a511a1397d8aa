<!-- How far a transfer has come, and the ways to stop it or go on. -->
<script lang="ts">
  import { app } from "../lib/app.svelte";
  import { call } from "../lib/backend";
  import { duration, size } from "../lib/format";
  import { background } from "../lib/toasts.svelte";
  import type { Transfer } from "../lib/types";

  /** With `quiet`, its problem is told elsewhere. */
  const { transfer, quiet = false }: { transfer: Transfer; quiet?: boolean } = $props();
  const which = $derived({ task: transfer.taskId, file: transfer.fileId });
  const isStopped = $derived(transfer.state === "paused" || transfer.state === "failed");

  const words = $derived.by(() => {
    const { state, done, size: total, bytesPerSecond: speed, secondsLeft: left } = transfer;
    const label = { waiting: "Waiting", paused: "Paused", failed: "Stopped", moving: "", done: "" };
    return [
      label[state],
      total === null ? "" : `${size(done)} of ${size(total)}`,
      speed === null ? "" : `${size(speed)}/s`,
      left === null ? "" : `${duration(left)} left`,
    ].filter(Boolean);
  });

  function cancel(): void {
    const run = (): Promise<null> => call("cancel_transfer", { ...which, wait: false });
    const text = transfer.sending
      ? "It leaves the conversation, and what has gone is deleted from the hub."
      : "What has been downloaded is deleted. You can ask for the file again.";
    app.dialog = { kind: "confirm", title: "Cancel this transfer?", text, verb: "Cancel it", run };
  }
</script>

<div class="transfer" class:stopped={isStopped}>
  <progress
    aria-label={transfer.sending ? "Sending" : "Receiving"}
    value={transfer.size ? transfer.done / transfer.size : 0}
  ></progress>
  <div class="row">
    <p class="grow hint">{words.join(" · ")}</p>
    {#if isStopped}
      <button
        class="small"
        onclick={() => background(call("resume_transfer", { ...which, wait: false }))}
      >
        {transfer.state === "paused" ? "Resume" : "Try again"}
      </button>
    {:else}
      <button class="small" onclick={() => background(call("pause_transfer", which))}>Pause</button>
    {/if}
    <button class="small" onclick={cancel}>Cancel</button>
  </div>
  {#if transfer.problem && !quiet}
    <p class="hint" class:failed={transfer.state === "failed"} role="status">
      {transfer.problem.cause}
      {transfer.problem.next}
    </p>
  {/if}
</div>

<style>
  .transfer {
    display: grid;
    gap: 6px;
    font-variant-numeric: tabular-nums;
    overflow-wrap: anywhere;
  }

  progress {
    width: 100%;
    height: 6px;
    overflow: hidden;
    border-radius: 3px;
    appearance: none;
  }

  progress::-webkit-progress-bar {
    background: var(--hover);
  }

  progress::-webkit-progress-value {
    background: var(--accent);
  }

  .stopped progress::-webkit-progress-value {
    background: var(--field-line);
  }

  .failed {
    color: var(--danger);
  }
</style>
