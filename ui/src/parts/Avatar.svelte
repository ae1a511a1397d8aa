<script lang="ts">
  const { name, size = 30 }: { name: string; size?: number } = $props();
  const initial = $derived(/[\p{L}\p{N}]/u.exec(name)?.[0] ?? "?");
</script>

<span aria-hidden="true" style:--size="{size}px">{initial}</span>

<style>
  span {
    display: grid;
    flex: none;
    place-items: center;
    width: var(--size);
    height: var(--size);
    border-radius: 50%;
    background: var(--accent);
    color: var(--on-accent);
    font-size: calc(var(--size) * 0.44);
    font-weight: 600;
    text-transform: uppercase;
  }
</style>
