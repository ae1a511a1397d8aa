<script lang="ts">
  import { app } from "../lib/app.svelte";
  import { Attempt } from "../lib/attempt.svelte";
  import { call } from "../lib/backend";
  import { NewHub } from "../lib/forms.svelte";
  import HubFields from "../parts/HubFields.svelte";
  import ProblemNote from "../parts/ProblemNote.svelte";
  import Dialog from "./Dialog.svelte";

  const { url }: { url: string } = $props();
  const moved = new NewHub();
  const moving = new Attempt(moved);

  async function move(): Promise<void> {
    const { url: next, allowHttp } = moved.read();
    await call("move_hub", { old: url, new: next, allow_http: allowHttp });
    app.dialog = null;
  }
</script>

<Dialog title="Change this hub's address">
  <p class="quiet">
    For when <span class="mono">{url}</span> has moved. Get the new address from whoever runs it, because
    it will be sent your API key.
  </p>
  <form class="stack" onsubmit={moving.submit(move)}>
    <HubFields of={moved} />
    <ProblemNote problem={moving.problem} />
    <div class="row end">
      <button class="primary" disabled={moving.busy || !moved.url.trim()}>Change address</button>
    </div>
  </form>
</Dialog>
