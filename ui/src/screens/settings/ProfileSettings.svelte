<script lang="ts">
  import { app } from "../../lib/app.svelte";
  import { Attempt } from "../../lib/attempt.svelte";
  import { call } from "../../lib/backend";
  import { DELETION_WARNING, deleteProfile } from "../../lib/deleting";
  import { toasts } from "../../lib/toasts.svelte";
  import type { Account } from "../../lib/types";
  import Fingerprint from "../../parts/Fingerprint.svelte";
  import ProblemNote from "../../parts/ProblemNote.svelte";
  import Profiles from "../../parts/Profiles.svelte";
  import Section from "../../parts/Section.svelte";
  import Setting from "../../parts/Setting.svelte";

  const { account }: { account: Account } = $props();
  const stored = $derived(account.name);
  let name = $derived(stored);
  const renaming = new Attempt();

  async function rename(): Promise<void> {
    ({ name } = await call("set_name", { name }));
    toasts.say("Your name is changed.");
  }

  function remove(): void {
    app.dialog = {
      kind: "confirm",
      title: "Delete this profile?",
      text: DELETION_WARNING,
      option: app.hubs.some((hub) => !hub.hosted) ? "Also delete my accounts on hubs" : undefined,
      verb: "Delete profile",
      run: deleteProfile,
    };
  }
</script>

<form class="field" onsubmit={renaming.submit(rename)}>
  <span>Your name</span>
  <div class="row">
    <input bind:value={name} aria-label="Your name" dir="auto" />
    <button disabled={renaming.busy || name === stored}>Change name</button>
  </div>
  <p class="hint">
    New contacts see it. Your present contacts keep the name that they have for you.
  </p>
  <ProblemNote problem={renaming.problem} />
</form>
<div>
  <Fingerprint title="Your fingerprint" digits={account.fingerprint} copy />
  <p class="hint id">Your id: <span class="mono">{account.agentId}</span></p>
</div>
<Section title="Profiles"><Profiles /></Section>
<div class="rows">
  <Setting title="Delete this profile" detail="Its key, contacts, messages and files, for good.">
    <button class="small danger" onclick={remove}>Delete…</button>
  </Setting>
</div>

<style>
  .id {
    margin-top: 6px;
  }
</style>
