<script lang="ts">
  import { app } from "../../lib/app.svelte";
  import { call } from "../../lib/backend";
  import { groups, time } from "../../lib/format";
  import { Loaded } from "../../lib/loaded.svelte";
  import type { Device } from "../../lib/types";
  import Empty from "../../parts/Empty.svelte";
  import Loading from "../../parts/Loading.svelte";
  import Setting from "../../parts/Setting.svelte";

  const devices = new Loaded(() => call("devices", {}), { live: true });

  function describe({ fingerprint, lastSeen, pushService }: Device): string {
    const parts = [
      groups(fingerprint, 4).join(" "),
      lastSeen && `Last unlocked ${time(lastSeen)}`,
      pushService && `Notified by way of ${pushService}`,
    ];
    return parts.filter(Boolean).join(" · ");
  }

  function revoke({ id, name }: Device): void {
    app.dialog = {
      kind: "confirm",
      title: `Revoke ${name}?`,
      text: "It is shut out at once. To use it again, you link it afresh.",
      verb: "Revoke",
      run: () => call("revoke_device", { id }),
    };
  }
</script>

<p class="quiet">
  From a phone or any other browser, you can approve what your AI drafts, talk to it, and answer a
  contact. It works while this computer is on and unlocked, and your key stays here.
</p>
<Loading of={devices}>
  {#snippet children(all: Device[])}
    {#if all.length === 0}
      <Empty title="No device is linked">There is nothing to install on it.</Empty>
    {:else}
      <div class="rows">
        {#each all as device (device.id)}
          <Setting title={device.name} detail={describe(device)}>
            {#if device.state === "pending"}
              <button
                class="small"
                onclick={() => (app.dialog = { kind: "device", id: device.id })}
              >
                Check it…
              </button>
            {:else if device.state === "linked"}
              <button
                class="small danger"
                aria-label="Revoke {device.name}"
                onclick={() => revoke(device)}
              >
                Revoke…
              </button>
            {:else}
              <span class="pill">Revoked</span>
            {/if}
          </Setting>
        {/each}
      </div>
    {/if}
  {/snippet}
</Loading>
<div class="row">
  <button class="primary" onclick={() => (app.dialog = { kind: "device" })}>Link a device</button>
</div>
