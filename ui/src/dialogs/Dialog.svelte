<script lang="ts">
  import type { Snippet } from "svelte";
  import { app } from "../lib/app.svelte";
  import Icon from "../parts/Icon.svelte";

  const { title, children }: { title: string; children: Snippet } = $props();
  const close = (): null => (app.dialog = null);

  function modal(dialog: HTMLDialogElement): () => void {
    const opener = document.activeElement;
    dialog.showModal();
    return () => {
      dialog.close();
      if (opener instanceof HTMLElement) opener.focus();
    };
  }
</script>

<dialog aria-label={title} oncancel={close} {@attach modal}>
  <div class="stack">
    <header class="row">
      <h2 class="grow clip">{title}</h2>
      <button class="plain icon" aria-label="Close" onclick={close}><Icon name="close" /></button>
    </header>
    {@render children()}
  </div>
</dialog>

<style>
  dialog {
    width: 520px;
    margin: auto;
    padding: 16px 22px 22px;
    border: 1px solid var(--line);
    border-radius: 14px;
    background: var(--raised);
    box-shadow: var(--shadow);
    color: inherit;
  }

  dialog::backdrop {
    background: #04100f80;
  }

  header {
    margin: 0 -8px -6px 0;
  }
</style>
