<script lang="ts">
  import { Attempt } from "../../lib/attempt.svelte";
  import type { DeviceOverview } from "../../lib/types";
  import ProblemNote from "../../parts/ProblemNote.svelte";
  import Setting from "../../parts/Setting.svelte";
  import { setPush } from "../push";
  import { session } from "../session.svelte";
  import Screen from "./Screen.svelte";

  const { overview }: { overview: DeviceOverview } = $props();
  const working = new Attempt();
  let isUnlinking = $state(false);

  async function unlink(): Promise<void> {
    await session.call({ call: "unlink" });
    await session.forget();
  }
</script>

<Screen title="This device">
  <div class="rows">
    <Setting
      title="Notifications"
      detail="They say only that something waits. Your browser's push service learns when, and your computer's address."
    >
      <button
        disabled={working.busy}
        onclick={() => working.run(() => setPush(!overview.hasPush, overview.pushKey))}
      >
        {overview.hasPush ? "Turn off" : "Turn on"}
      </button>
    </Setting>
    <Setting title="Lock" detail="It locks by itself after five minutes.">
      <button onclick={() => session.lock()}>Lock now</button>
    </Setting>
    <Setting title="Unlink" detail="To use this device again, you link it from your computer.">
      {#if isUnlinking}
        <button class="primary danger" onclick={() => working.run(unlink)}>Unlink it</button>
      {:else}
        <button class="danger" onclick={() => (isUnlinking = true)}>Unlink…</button>
      {/if}
    </Setting>
  </div>
  <ProblemNote problem={working.problem} />
  <p class="hint">
    To keep it at hand, choose “Add to Home Screen” or “Install” in the browser's menu.
  </p>
</Screen>
