<script lang="ts">
  import { spelled } from "../lib/format";
  import { Loaded } from "../lib/loaded.svelte";
  import type { Preview } from "../lib/types";
  import Empty from "../parts/Empty.svelte";
  import Loading from "../parts/Loading.svelte";
  import Picture from "../parts/Picture.svelte";
  import Dialog from "./Dialog.svelte";

  const { name, read }: { name: string; read: () => Promise<Preview> } = $props();
  const loaded = new Loaded(() => read());
</script>

<Dialog title={name} wide>
  <Loading of={loaded}>
    {#snippet children(preview: Preview)}
      {#if preview.kind === "picture"}
        <Picture base64={preview.png} {name} />
      {:else if preview.kind === "none"}
        <Empty title="No preview">Only text and PNG, JPEG, WebP and GIF pictures are shown.</Empty>
      {:else if preview.text === ""}
        <Empty title="It is empty">There is nothing to show.</Empty>
      {:else}
        <p class="text words mono">{spelled(preview.text)}</p>
        {#if preview.isCut}<p class="hint">This is only the start. Save it to see the rest.</p>{/if}
      {/if}
    {/snippet}
  </Loading>
</Dialog>

<style>
  .text {
    padding: 12px 14px;
    border-radius: 8px;
    background: var(--sunken);
    font-size: 12.5px;
    tab-size: 4;
  }
</style>
