<script lang="ts">
  import { Attempt } from "../lib/attempt.svelte";
  import { call, callOn, choose } from "../lib/backend";
  import { nameOf } from "../lib/format";
  import { Loaded } from "../lib/loaded.svelte";
  import type { Contact, Folders, Id } from "../lib/types";
  import Loading from "../parts/Loading.svelte";
  import Note from "../parts/Note.svelte";
  import ProblemNote from "../parts/ProblemNote.svelte";
  import Dialog from "./Dialog.svelte";

  type Box = "outbox" | "inbox";

  const { task, contact }: { task: Id; contact: Contact } = $props();
  const loaded = new Loaded(() => call("folders", { task }), { live: true });
  const changing = new Attempt();
  const sending = $derived(
    contact.policy === "run"
      ? "is sent by itself once it is complete, within the limits that your AI has for them"
      : "waits for your approval once it is complete",
  );

  async function pick(box: Box): Promise<void> {
    if ((await choose(`set_${box}`)) !== null) await callOn(`set_${box}`, { task });
  }

  function stop(box: Box): Promise<Folders> {
    return call("unwatch", { task, outbox: box === "outbox", inbox: box === "inbox" });
  }
</script>

{#snippet row(box: Box, title: string, detail: string, path: string | null)}
  <section class="box">
    <div class="row">
      <h3 class="grow">{title}</h3>
      {#if path}
        <button
          class="small"
          aria-label="Stop using the {box}"
          onclick={() => changing.run(() => stop(box))}
        >
          Stop
        </button>
      {/if}
      <button
        class="small"
        aria-label="Choose the {box}"
        onclick={() => changing.run(() => pick(box))}
      >
        Choose…
      </button>
    </div>
    {#if path}<p class="mono words path">{path}</p>{/if}
    <p class="hint">{detail}</p>
  </section>
{/snippet}

<Dialog title="Watched folders">
  <Loading of={loaded}>
    {#snippet children(folders: Folders)}
      <div class="rows">
        {@render row(
          "outbox",
          "Outbox",
          `What is put here for ${nameOf(contact)} ${sending}. What is there already is left alone.`,
          folders.outbox,
        )}
        {@render row(
          "inbox",
          "Inbox",
          "Every file that arrives in this task is saved here, unencrypted, whatever its size.",
          folders.inbox,
        )}
      </div>
      {#if folders.problem}<Note tone="warn">{folders.problem}</Note>{/if}
    {/snippet}
  </Loading>
  <ProblemNote problem={changing.problem} />
</Dialog>

<style>
  .box {
    display: grid;
    gap: 4px;
  }

  .path {
    font-size: 12.5px;
  }
</style>
