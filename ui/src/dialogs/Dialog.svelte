<script lang="ts">
  import type { Snippet } from "svelte";
  import { app } from "../lib/app.svelte";
  import { toasts } from "../lib/toasts.svelte";
  import Icon from "../parts/Icon.svelte";
  import Toasts from "../parts/Toasts.svelte";

  interface Props {
    title: string;
    wide?: boolean;
    children: Snippet;
    /** Stays in view while the rest scrolls. */
    footer?: Snippet;
  }

  const { title, wide = false, children, footer }: Props = $props();
  const close = (): null => (app.dialog = null);

  function modal(dialog: HTMLDialogElement): () => void {
    const opener = document.activeElement;
    toasts.news = "";
    dialog.showModal();
    dialog.querySelector<HTMLElement>("input[type=password], input:checked")?.focus();
    return () => {
      dialog.close();
      if (opener instanceof HTMLElement && opener.isConnected) opener.focus();
      else [...document.querySelectorAll<HTMLElement>("[data-region]")].at(-1)?.focus();
    };
  }
</script>

<dialog aria-label={title} class:wide oncancel={close} {@attach modal}>
  <div class="head row">
    <h2 class="grow clip">{title}</h2>
    <button class="plain icon" aria-label="Close" onclick={close}><Icon name="close" /></button>
  </div>
  <!-- svelte-ignore a11y_no_noninteractive_tabindex (the keyboard must be able to scroll it) -->
  <div class="body stack" role="group" aria-label={title} tabindex={wide ? 0 : undefined}>
    {@render children()}
  </div>
  {#if footer}<div class="foot">{@render footer()}</div>{/if}
  <!-- Anywhere else they would be behind the dialog, and out of reach. -->
  <Toasts />
</dialog>

<style>
  dialog {
    display: flex;
    flex-direction: column;
    width: 560px;
    max-width: calc(100% - 24px);
    max-height: calc(100% - 24px);
    margin: auto;
    padding: 0;
    border: 1px solid var(--line);
    border-radius: 14px;
    background: var(--raised);
    box-shadow: var(--shadow);
    color: inherit;
  }

  .wide {
    width: 760px;
  }

  dialog::backdrop {
    background: #04100f80;
  }

  .head {
    padding: 14px 14px 4px 22px;
  }

  .body {
    padding: 4px 22px 20px;
    overflow-y: auto;
    outline-offset: -2px;
  }

  .foot {
    padding: 12px 22px 16px;
    border-top: 1px solid var(--line);
  }
</style>
