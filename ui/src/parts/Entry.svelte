<!-- A row that opens something, and is marked while that is open. -->
<script lang="ts">
  import type { Snippet } from "svelte";
  import { type Selection, app } from "../lib/app.svelte";
  import { drops } from "../lib/drops.svelte";

  interface Props {
    opens: Selection;
    /** Whether it is the open one, where it is not enough that it names the same thing. */
    current?: boolean;
    before?: Snippet;
    after?: Snippet;
    children: Snippet;
  }

  const { opens, current, before, after, children }: Props = $props();
  const id = $derived(opens?.kind === "contact" || opens?.kind === "task" ? opens.id : undefined);
</script>

<button
  class="plain entry"
  class:aimed={drops.held > 0 && drops.row === id && drops.recipient !== null}
  data-id={id}
  aria-current={current ?? (app.selection?.kind === opens?.kind && app.selection?.id === opens?.id)}
  onclick={() => (app.selection = opens)}
>
  {@render before?.()}
  <span class="grow">{@render children()}</span>
  {@render after?.()}
</button>

<style>
  button {
    flex: 1;
    gap: 10px;
    width: 100%;
    min-width: 0;
    padding: 5px 8px 5px var(--indent, 8px);
    outline-offset: -2px;
    font-weight: 400;
    line-height: 1.35;
    text-align: start;
  }

  button[aria-current="true"] {
    background-color: var(--accent-soft);
  }

  .aimed {
    outline: 2px dashed var(--accent);
  }

  span {
    display: grid;
    grid-template-columns: minmax(0, 1fr);
  }
</style>
