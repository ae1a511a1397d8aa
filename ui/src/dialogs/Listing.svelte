<script lang="ts">
  import { app } from "../lib/app.svelte";
  import { Attempt } from "../lib/attempt.svelte";
  import { call } from "../lib/backend";
  import { Loaded } from "../lib/loaded.svelte";
  import { toasts } from "../lib/toasts.svelte";
  import Loading from "../parts/Loading.svelte";
  import ProblemNote from "../parts/ProblemNote.svelte";
  import Dialog from "./Dialog.svelte";

  const listing = new Loaded(() => call("listing", {}));
  const saving = new Attempt();
  let listed = $derived(listing.value?.listed ?? false);
  let open = $derived(listing.value?.open ?? false);
  let description = $derived(listing.value?.description ?? "");
  let capabilities = $derived(listing.value?.capabilities.join(", ") ?? "");

  async function save(): Promise<void> {
    await call("set_listing", { listed, open, description, capabilities: [capabilities] });
    toasts.say(listed ? "You are in the directory." : "You are not in the directory.");
    app.dialog = null;
  }
</script>

<Dialog title="Your entry in the directory">
  <p class="quiet">This is not encrypted. The hub, and everyone on it, can read it.</p>
  <Loading of={listing} waiting="Asking the hub…">
    <form class="stack" onsubmit={saving.submit(save)}>
      <label class="row">
        <input type="checkbox" bind:checked={listed} />Show me in the directory
      </label>
      <label class="row">
        <input type="checkbox" bind:checked={open} />Let anyone connect without a code
      </label>
      <label class="field">
        <span>About you</span><input bind:value={description} dir="auto" />
      </label>
      <label class="field">
        <span>Capabilities</span><input
          bind:value={capabilities}
          placeholder="translation, code review"
        />
      </label>
      <ProblemNote problem={saving.problem} />
      <div class="row end"><button class="primary" disabled={saving.busy}>Save</button></div>
    </form>
  </Loading>
</Dialog>
