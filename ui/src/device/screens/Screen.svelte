<!-- The frame of each screen: a title, what scrolls, and what stays under it. -->
<script lang="ts">
  import type { Snippet } from "svelte";
  import { followEnd } from "../../lib/scrolling";
  import Icon from "../../parts/Icon.svelte";

  interface Props {
    title: string;
    detail?: string;
    /** Whether it grows at its end, and the view follows that. */
    isLog?: boolean;
    onback?: () => void;
    action?: Snippet;
    children: Snippet;
    footer?: Snippet;
  }

  const { title, detail, isLog = false, onback, action, children, footer }: Props = $props();
</script>

<main>
  <header class="row" class:nested={onback}>
    {#if onback}
      <button class="plain icon" aria-label="Back" onclick={onback}>
        <Icon name="back" size={22} />
      </button>
    {/if}
    <div class="grow">
      <h1><bdi>{title}</bdi></h1>
      {#if detail}<p class="hint clip"><bdi>{detail}</bdi></p>{/if}
    </div>
    {@render action?.()}
  </header>
  <!-- svelte-ignore a11y_no_noninteractive_tabindex (the keyboard must be able to scroll it) -->
  <div class="scroller" role="region" aria-label={title} tabindex="0" {@attach isLog && followEnd}>
    <div class="stack">{@render children()}</div>
  </div>
  {@render footer?.()}
</main>

<style>
  main {
    display: flex;
    flex: 1;
    flex-direction: column;
    min-height: 0;
  }

  header {
    min-height: 60px;
    padding: 6px 16px;
    border-bottom: 1px solid var(--line);
  }

  .nested {
    gap: 2px;
    padding-left: 4px;
  }

  h1 {
    max-height: 2.5em;
    overflow: hidden;
    font-size: 18px;
  }

  .scroller {
    flex: 1;
    padding: 16px;
    overflow-y: auto;
    outline-offset: -2px;
  }
</style>
