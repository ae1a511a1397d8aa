<script lang="ts">
  import { app } from "../../lib/app.svelte";
  import { call } from "../../lib/backend";
  import { Loaded } from "../../lib/loaded.svelte";
  import type { Bridge } from "../../lib/types";
  import Loading from "../../parts/Loading.svelte";
  import Note from "../../parts/Note.svelte";
  import Setting from "../../parts/Setting.svelte";
  import Switch from "../../parts/Switch.svelte";
  import BridgeForm from "./BridgeForm.svelte";

  const loaded = new Loaded(() => call("bridge", {}), { live: true });
  let changing = $state(false);

  function remove(): void {
    app.dialog = {
      kind: "confirm",
      title: "Remove the built-in AI?",
      text: "Its settings and the provider's key are deleted from this computer.",
      verb: "Remove",
      run: () => call("remove_bridge", {}),
    };
  }
</script>

<p class="quiet">
  Chaperone can run your AI itself, with no other app and under the same rules. The provider that
  you name gets whatever your AI reads, as plain text.
</p>
<Loading of={loaded}>
  {#snippet children(bridge: Bridge)}
    {@const { settings, calls, tokens, cost } = bridge}
    {#if changing || !settings.url}
      <BridgeForm {bridge} ondone={() => (changing = false)} />
    {:else}
      {#if bridge.problem}<Note tone="danger">{bridge.problem}</Note>{/if}
      <div class="rows">
        <Switch
          title="Answer tasks"
          detail="So far: {calls} {calls === 1 ? 'call' : 'calls'}, {tokens} tokens{cost > 0
            ? `, $${cost.toFixed(4)}`
            : ''}."
          on={bridge.enabled}
          set={(enabled: boolean) => call("enable_bridge", { enabled })}
        />
        <Setting
          title={settings.model}
          detail="{settings.url}, with {bridge.hasKey ? 'a' : 'no'} key"
        >
          <div class="row">
            <button class="small" onclick={() => (changing = true)}>Change</button>
            <button class="small danger" onclick={remove}>Remove…</button>
          </div>
        </Setting>
      </div>
    {/if}
  {/snippet}
</Loading>
