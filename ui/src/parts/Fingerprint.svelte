<!-- A fingerprint in groups of four, laid out the same everywhere so that two compare by eye. -->
<script lang="ts">
  import CopyButton from "./CopyButton.svelte";

  const {
    title,
    digits,
    copy = false,
  }: { title: string; digits: string; copy?: boolean } = $props();
  const groups = $derived(digits.match(/.{4}/g) ?? []);
</script>

<figure>
  <figcaption class="row">
    <h3 class="grow clip">{title}</h3>
    {#if copy}<CopyButton text={groups.join(" ")} what="fingerprint" />{/if}
  </figcaption>
  <p class="mono">{groups.slice(0, 8).join(" ")}<br />{groups.slice(8).join(" ")}</p>
</figure>

<style>
  figcaption {
    height: 28px;
  }

  p {
    padding: 8px 12px;
    border-radius: 8px;
    background: var(--sunken);
    font-size: 15px;
    text-align: center;
    word-spacing: 2px;
  }
</style>
