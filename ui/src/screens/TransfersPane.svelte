<script lang="ts">
  import { app } from "../lib/app.svelte";
  import { call, showInFolder } from "../lib/backend";
  import { size } from "../lib/format";
  import { background } from "../lib/toasts.svelte";
  import Empty from "../parts/Empty.svelte";
  import Icon from "../parts/Icon.svelte";
  import Pane from "../parts/Pane.svelte";
  import TransferLine from "../parts/TransferLine.svelte";
</script>

<Pane>
  {#snippet header()}
    <div class="row">
      <h1 class="grow">Transfers</h1>
      {#if app.transfers.some(({ state }) => state === "done")}
        <button class="small" onclick={() => background(call("clear_transfers", {}))}>
          Clear finished
        </button>
      {/if}
    </div>
  {/snippet}
  {#if app.transfers.length === 0}
    <Empty title="No file is on its way">To send one, drop it on an open task.</Empty>
  {:else}
    <ul class="rows">
      {#each app.transfers as transfer (transfer.seq)}
        {@const { taskId, fileId, seq, sending, state } = transfer}
        <li>
          <div class="row">
            <span class="quiet"><Icon name={sending ? "send" : "down"} size={18} /></span>
            <div class="grow">
              <button
                class="link name words"
                onclick={() => (app.selection = { kind: "task", id: taskId, seq })}
              >
                {transfer.name ?? "Encrypted file"}
              </button>
              <p class="hint">
                {#if state === "done"}{sending ? "Sent to" : "Received from"}
                {:else}{sending ? "To" : "From"}{/if}
                <bdi>{transfer.contactName}</bdi>
                {#if state === "done"}· {size(transfer.done)}{/if}
              </p>
            </div>
            {#if state === "done" && transfer.path}
              <button class="small" onclick={() => background(showInFolder(taskId, fileId))}>
                Show in folder
              </button>
            {/if}
          </div>
          {#if state !== "done"}<TransferLine {transfer} />{/if}
        </li>
      {/each}
    </ul>
  {/if}
</Pane>

<style>
  li {
    display: grid;
    gap: 8px;
  }

  li > .row {
    gap: 12px;
  }

  .name {
    color: var(--text);
    font-weight: 600;
    text-align: start;
  }
</style>
