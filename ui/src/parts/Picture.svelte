<script lang="ts">
  const {
    base64,
    name,
    small = false,
  }: { base64: string; name: string; small?: boolean } = $props();
</script>

<img src="data:image/png;base64,{base64}" alt={name} class:small />

<style>
  img {
    max-width: 100%;
    max-height: 58vh;
    margin-inline: auto;
    border: 1px solid var(--line);
    border-radius: 8px;
  }

  .small {
    max-height: 200px;
  }
</style>
