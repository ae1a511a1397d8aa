<!-- A button that opens a short list of things to do. -->
<script lang="ts">
  import type { Item } from "../lib/dialogs";
  import { arrows } from "../lib/focus";
  import Icon from "./Icon.svelte";

  const GAP = 4;

  /** With `worded`, the label is on the button. */
  const {
    label,
    items,
    worded = false,
  }: { label: string; items: Item[]; worded?: boolean } = $props();
  let open = $state(false);
  let opener: HTMLElement;

  /** Where the pointer was, if a right click opened it. */
  let pointer: DOMRect | null = null;

  export function openAt(event: MouseEvent): void {
    event.preventDefault();
    pointer = new DOMRect(event.clientX, event.clientY);
    open = true;
  }

  function close(): void {
    pointer = null;
    open = false;
    opener.focus();
  }

  /** Below the button if there is room, and always inside the window. */
  function place(list: HTMLElement): void {
    const { top, bottom, right } = pointer ?? opener.getBoundingClientRect();
    const left = pointer
      ? Math.min(right, innerWidth - list.offsetWidth - GAP)
      : right - list.offsetWidth;
    const below = bottom + list.offsetHeight + GAP < innerHeight;
    list.style.top = `${below ? bottom + GAP : top - list.offsetHeight - GAP}px`;
    list.style.left = `${Math.max(GAP, left)}px`;
    list.querySelector("button")?.focus();
  }
</script>

<button
  bind:this={opener}
  class={worded ? "small" : "plain icon quiet"}
  title={worded ? undefined : label}
  aria-label={label}
  aria-haspopup="menu"
  aria-expanded={open}
  onclick={() => (open = true)}
>
  {#if worded}{label}{:else}<Icon name="more" />{/if}
</button>
{#if open}
  <div
    class="outside"
    role="presentation"
    onclick={close}
    oncontextmenu={close}
    onwheel={close}
  ></div>
  <div
    role="menu"
    aria-label={label}
    tabindex="-1"
    onkeydown={(event) => {
      if (event.key === "Escape" || event.key === "Tab") close();
    }}
    {@attach place}
    {@attach arrows("button")}
  >
    {#each items as { text, run, danger } (text)}
      <button
        role="menuitem"
        class={["plain", { danger }]}
        onclick={() => {
          close();
          run();
        }}
      >
        {text}
      </button>
    {/each}
  </div>
{/if}

<style>
  div {
    position: fixed;
    z-index: 2;
  }

  .outside {
    inset: 0;
  }

  [role="menu"] {
    display: grid;
    min-width: 190px;
    padding: 4px;
    border: 1px solid var(--line);
    border-radius: 10px;
    background: var(--raised);
    box-shadow: var(--shadow);
    color: var(--text);
    font-size: 14px;
  }

  [role="menuitem"] {
    justify-content: start;
    padding-inline: 10px;
    font-weight: 400;
  }
</style>
