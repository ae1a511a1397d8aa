<!-- The ways to send a file, beside a message box. -->
<script lang="ts">
  import { pickFiles } from "../lib/backend";
  import { drops } from "../lib/drops.svelte";
  import type { Recipient } from "../lib/recipients";
  import { background } from "../lib/toasts.svelte";
  import Icon from "./Icon.svelte";

  const { to }: { to: Recipient } = $props();

  function pick(folders: boolean): void {
    const recipient = to;
    background(pickFiles(folders).then((files) => drops.stage(files, recipient)));
  }
</script>

<button
  class="plain icon quiet"
  title="Send a file"
  aria-label="Send a file"
  onclick={() => pick(false)}
>
  <Icon name="attach" size={20} />
</button>
<button
  class="plain icon quiet"
  title="Send a folder"
  aria-label="Send a folder"
  onclick={() => pick(true)}
>
  <Icon name="folder" size={20} />
</button>

<style>
  button {
    margin-left: -8px;
  }
</style>
