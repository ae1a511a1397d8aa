<!-- Chooses a file for a form. While it is on screen, a file dropped on the window counts too. -->
<script lang="ts">
  import type { Snippet } from "svelte";
  import { type Purpose, choose } from "../lib/backend";
  import { takeDrops } from "../lib/drops.svelte";
  import { background } from "../lib/toasts.svelte";

  interface Props {
    purpose: Purpose;
    onchoose: (name: string) => unknown;
    children: Snippet;
  }

  const { purpose, onchoose, children }: Props = $props();

  async function pick(): Promise<void> {
    const name = await choose(purpose);
    if (name !== null) onchoose(name);
  }

  takeDrops(
    () => purpose,
    (name) => onchoose(name),
  );
</script>

<button type="button" onclick={() => background(pick())}>{@render children()}</button>
