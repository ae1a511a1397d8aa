<!-- Where a message is typed. Enter sends it. -->
<script lang="ts">
  import type { Snippet } from "svelte";
  import { focus } from "../lib/focus";
  import Icon from "./Icon.svelte";

  interface Props {
    text: string;
    label?: string;
    placeholder: string;
    onsend: () => unknown;
    onescape?: () => unknown;
    /** The up arrow, while the box is empty. */
    onup?: () => unknown;
    /** Whether it takes the keyboard when it appears. */
    first?: boolean;
    onpaste?: (event: ClipboardEvent) => unknown;
    /** Buttons in front of the box. */
    before?: Snippet;
  }

  let {
    text = $bindable(),
    label = "Message",
    placeholder,
    onsend,
    onescape,
    onup,
    first = true,
    onpaste,
    before,
  }: Props = $props();
  let box: HTMLElement;

  export function takeKeyboard(): void {
    focus(box);
  }

  function send(): void {
    if (text.trim()) onsend();
  }

  function keydown(event: KeyboardEvent): void {
    if (event.isComposing) return;
    if (event.key === "Escape") onescape?.();
    if (event.key === "ArrowUp" && !event.altKey && text === "") onup?.();
    if (event.key === "Enter" && !event.shiftKey) {
      event.preventDefault();
      send();
    }
  }
</script>

<div class="composer row">
  {@render before?.()}
  <!-- The hidden copy of the text gives the box its height. -->
  <div class="grow box">
    <span class="words" aria-hidden="true">{text.slice(0, 2000)}&nbsp;</span>
    <textarea
      rows="1"
      dir="auto"
      aria-label={label}
      {placeholder}
      bind:value={text}
      bind:this={box}
      data-region
      onkeydown={keydown}
      {onpaste}
      {@attach first && focus}></textarea>
  </div>
  <button class="primary icon" aria-label="Send" disabled={!text.trim()} onclick={send}>
    <Icon name="send" size={20} />
  </button>
</div>

<style>
  .composer {
    align-items: flex-end;
    padding: 12px 20px;
    border-top: 1px solid var(--line);
  }

  .box {
    display: grid;
    grid-template-columns: minmax(0, 1fr);
  }

  .box > * {
    grid-area: 1 / 1;
    max-height: 160px;
  }

  span {
    padding: 8px 12px;
    overflow: hidden;
    visibility: hidden;
  }

  textarea::placeholder {
    overflow: hidden;
    text-overflow: ellipsis;
    white-space: nowrap;
  }
</style>
