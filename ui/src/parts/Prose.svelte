<!-- Someone's text. With `formatted`, JSON is laid out and Markdown is applied. Without, it is as typed. -->
<script lang="ts">
  import { layOut } from "../lib/json";
  import { linkOpener } from "../lib/links";
  import { type Node, asTyped, parse } from "../lib/markdown";

  const props: { text: string; formatted: boolean } = $props();
  // Read once, so that the same text from a later read is not parsed again.
  const text = $derived(props.text);
  const formatted = $derived(props.formatted);
  const json = $derived(formatted ? layOut(text) : null);
  const markdown = $derived(formatted && !json ? parse(text) : null);

  const open = linkOpener();

  /** A link has no `href`, so the web view has nothing to follow, prefetch or drag. */
  function follow(event: MouseEvent | KeyboardEvent, href: string): void {
    if ("key" in event && (event.key !== "Enter" || event.repeat)) return;
    event.stopPropagation();
    open?.(href);
  }
</script>

{#snippet tree(nodes: Node[])}
  {#each nodes as node, index (index)}
    {#if node.kind === "element"}
      <svelte:element this={node.tag} {...node.attributes}>
        {@render tree(node.children)}
      </svelte:element>
    {:else if node.kind === "item"}
      <li>
        <span class="marker">{node.marker}</span>
        <div>{@render tree(node.children)}</div>
      </li>
    {:else if node.kind === "link" && !open}
      {@render tree(node.children)}
    {:else if node.kind === "link"}
      <span
        role="link"
        tabindex="0"
        title={node.href}
        onclick={(event) => follow(event, node.href)}
        onkeydown={(event) => follow(event, node.href)}
      >
        {@render tree(node.children)}
      </span>
    {:else if node.kind === "block"}
      <pre>{node.text}</pre>
    {:else if node.kind === "code"}
      <code>{node.text}</code>
    {:else if node.kind === "text"}
      {node.text}
    {:else}
      <svelte:element this={node.kind} />
    {/if}
  {/each}
{/snippet}

<div class="prose">
  {#if json}
    <pre class="json">{#each json as { text, isKey }, index (index)}<span class:key={isKey}
          >{text}</span
        >{/each}</pre>
  {:else if markdown}
    {@render tree(markdown)}
  {:else}
    <p class="words">{@render tree(asTyped(text))}</p>
  {/if}
</div>

<style>
  .prose {
    overflow: hidden;
    overflow-wrap: anywhere;
  }

  .prose :global {
    :is(p, li, div, th, td) {
      unicode-bidi: plaintext;
    }

    :is(p, ul, ol, div, pre, table, hr) + :is(p, ul, ol, div, pre, table, hr) {
      margin-top: 7px;
    }

    :is(ul, ol) {
      display: grid;
      grid-template-columns: auto minmax(0, 1fr);
      column-gap: 7px;
      padding-inline-start: 4px;
    }

    li {
      display: grid;
      grid-column: 1 / -1;
      grid-template-columns: subgrid;
    }

    .marker {
      font-variant-numeric: tabular-nums;
      text-align: end;
    }

    .heading {
      font-weight: 700;
    }

    table {
      display: block;
      overflow-x: auto;
      overflow-wrap: normal;
      outline-offset: -2px;
      border-collapse: collapse;
      font-size: 13px;
    }

    :is(th, td) {
      padding: 3px 9px;
      border: 1px solid var(--field-line);
      text-align: start;
    }

    hr {
      border: 0;
      border-top: 1px solid var(--field-line);
    }
  }

  pre,
  code {
    padding: 1px 4px;
    border-radius: 5px;
    background: var(--hover);
    font: 12.5px/1.5 var(--mono);
    white-space: pre-wrap;
  }

  pre {
    padding: 7px 10px;
  }

  .json {
    padding: 2px 0;
    background: none;
  }

  .key,
  [role="link"] {
    color: var(--accent);
  }

  [role="link"] {
    text-decoration: underline;
    cursor: pointer;
  }
</style>
