<!-- Something to read out or copy, under its title. -->
<script lang="ts">
  import type { Snippet } from "svelte";
  import CopyButton from "./CopyButton.svelte";

  interface Props {
    title: string;
    copy?: { what: string; text: string };
    children: Snippet;
  }

  const { title, copy, children }: Props = $props();
</script>

<figure>
  <figcaption class="row">
    <span class="grow clip">{title}</span>
    {#if copy}<CopyButton {...copy} />{/if}
  </figcaption>
  <div>{@render children()}</div>
</figure>

<style>
  figcaption {
    height: 28px;
    font-size: 13px;
    font-weight: 600;
  }

  div {
    padding: 8px 12px;
    border-radius: 8px;
    background: var(--sunken);
    container-type: inline-size;
  }
</style>
