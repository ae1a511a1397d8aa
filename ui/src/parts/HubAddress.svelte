<!-- Where others find one of this profile's hubs, and for a hosted one, whether they may. -->
<script lang="ts">
  import { Attempt } from "../lib/attempt.svelte";
  import { call } from "../lib/backend";
  import type { Account, Hub } from "../lib/types";
  import CopyButton from "./CopyButton.svelte";
  import ProblemNote from "./ProblemNote.svelte";

  const { account, hub }: { account: Account; hub: Hub } = $props();
  const hosting = $derived(hub.hosted ? account.hosting : null);
  const addresses = $derived(hosting?.addresses.length ? hosting.addresses : [hub.url]);
  const sharing = new Attempt();
</script>

<div class="hub">
  {#each addresses as address, index (index)}
    <div class="row">
      <span class="grow clip mono">{address}</span>
      <CopyButton text={address} what="hub address" />
    </div>
  {/each}
  {#if hosting}
    {@const { shared } = hosting}
    <div class="row">
      <p class="grow hint">
        {shared
          ? "Your network can reach this hub, by plain http, while Chaperone runs."
          : "Older apps, and PairAI’s client, can use this address only on this computer."}
      </p>
      <button
        class="small"
        disabled={sharing.busy}
        onclick={() => sharing.run(() => call("share_hub", { shared: !shared }))}
      >
        {shared ? "Stop sharing" : "Share on my network"}
      </button>
    </div>
    <ProblemNote problem={sharing.problem} />
  {/if}
</div>

<style>
  .hub {
    display: grid;
    grid-template-columns: minmax(0, 1fr);
    gap: 4px;
    padding: 8px 12px;
    border: 1px solid var(--line);
    border-radius: 8px;
    font-size: 13px;
  }
</style>
