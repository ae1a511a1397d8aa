<script lang="ts">
  interface Props {
    name: string;
    fingerprint?: string | null;
    size?: number;
  }

  const { name, fingerprint, size = 30 }: Props = $props();
  const initials = $derived(
    (name.match(/(?<![\p{L}\p{M}\p{N}'’])[\p{L}\p{N}]/gu) ?? ["?"]).slice(0, 2).join(""),
  );
  /** It follows from the key, so two contacts with one name are likely to differ. */
  const hue = $derived(Number.parseInt(fingerprint?.slice(0, 4) ?? "ac", 16) % 360);
</script>

<span aria-hidden="true" style:--size="{size}px" style:--hue={hue}>{initials}</span>

<style>
  span {
    display: grid;
    flex: none;
    place-items: center;
    width: var(--size);
    height: var(--size);
    border-radius: 50%;
    background: light-dark(hsl(var(--hue) 55% 86%), hsl(var(--hue) 32% 26%));
    color: light-dark(hsl(var(--hue) 70% 18%), hsl(var(--hue) 70% 90%));
    font-size: calc(var(--size) * 0.4);
    font-weight: 600;
    text-transform: uppercase;
  }
</style>
