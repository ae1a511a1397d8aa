<!-- A whole fingerprint in small print: one line if it fits, and else two halves. -->
<script lang="ts">
  import { groups } from "../lib/format";

  const { fingerprint }: { fingerprint: string } = $props();
</script>

<p class="hint mono">
  {#each groups(fingerprint, 32) as half, index (index)}<span>
      {groups(half, 4).join(" ")}
    </span>{/each}
</p>

<style>
  p {
    display: flex;
    flex-wrap: wrap;
    column-gap: 1ch;
    font-size: 11.5px;
  }
</style>
