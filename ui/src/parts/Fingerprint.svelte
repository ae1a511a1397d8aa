<!-- A fingerprint in groups of four, laid out the same everywhere so that two compare by eye. -->
<script lang="ts">
  import { groups } from "../lib/format";
  import Figure from "./Figure.svelte";

  const {
    title,
    digits,
    copy = false,
  }: { title: string; digits: string; copy?: boolean } = $props();
  const parts = $derived(groups(digits, 4));
</script>

<Figure {title} copy={copy ? { what: "fingerprint", text: parts.join(" ") } : undefined}>
  <p class="fingerprint mono">{parts.slice(0, 8).join(" ")}<br />{parts.slice(8).join(" ")}</p>
</Figure>

<style>
  p {
    font-size: min(15px, 4.1cqw);
    text-align: center;
    white-space: nowrap;
  }
</style>
