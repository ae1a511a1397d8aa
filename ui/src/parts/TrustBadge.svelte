<script lang="ts">
  import type { Trust } from "../lib/types";
  import Icon from "./Icon.svelte";

  const LOOKS = {
    verified: { icon: "verified", words: "Verified" },
    pinned: { icon: "shield", words: "Unverified" },
    changed: { icon: "alert", words: "Key changed" },
    none: { icon: "alert", words: "No key" },
  } as const;

  const { trust }: { trust: Trust | null } = $props();
  const look = $derived(LOOKS[trust ?? "none"]);
</script>

<span class="trust {trust ?? 'none'}"><Icon name={look.icon} size={13} />{look.words}</span>

<style>
  span {
    display: inline-flex;
    flex: none;
    align-items: center;
    gap: 3px;
    color: var(--danger);
    font-size: 12px;
    font-weight: 500;
  }

  .verified {
    color: var(--accent);
  }

  .pinned {
    color: var(--warn);
  }
</style>
