<script lang="ts">
  import { SHORTCUTS } from "../lib/shortcuts";
  import Dialog from "./Dialog.svelte";

  const MODIFIER = navigator.userAgent.includes("Mac") ? "⌘" : "Ctrl";
  const rows = [
    ...SHORTCUTS,
    { keys: "A, R", does: "Approve or refuse the selected request" },
    { keys: "Shift+A", does: "Approve the routine requests that you have seen" },
    { keys: "Shift+Enter", does: "New line in a message" },
    { keys: "↑", does: "Edit your last message" },
  ];
</script>

<Dialog title="Keyboard shortcuts" wide>
  <dl>
    {#each rows as { keys, does } (keys)}
      <div class="row">
        <dt class="grow">{does}</dt>
        <dd><kbd class="pill">{keys.replace("Ctrl", MODIFIER)}</kbd></dd>
      </div>
    {/each}
  </dl>
</Dialog>

<style>
  dl {
    display: grid;
    grid-template-columns: repeat(auto-fit, minmax(300px, 1fr));
    gap: 7px 32px;
  }

  kbd {
    padding-block: 2px;
    border-radius: 5px;
    color: inherit;
    font: 12.5px var(--mono);
  }
</style>
