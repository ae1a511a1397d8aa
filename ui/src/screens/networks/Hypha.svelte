<script lang="ts">
  import { app } from "../../lib/app.svelte";
  import { Attempt } from "../../lib/attempt.svelte";
  import { call } from "../../lib/backend";
  import { Loaded } from "../../lib/loaded.svelte";
  import { background } from "../../lib/toasts.svelte";
  import type { HyphaSetup } from "../../lib/types";
  import CopyButton from "../../parts/CopyButton.svelte";
  import Fingerprint from "../../parts/Fingerprint.svelte";
  import Loading from "../../parts/Loading.svelte";
  import Note from "../../parts/Note.svelte";
  import PlainHttp from "../../parts/PlainHttp.svelte";
  import ProblemNote from "../../parts/ProblemNote.svelte";
  import SecretField from "../../parts/SecretField.svelte";
  import Setting from "../../parts/Setting.svelte";

  const loaded = new Loaded(() => call("hypha", {}), { live: true });
  const joining = new Attempt();
  const fields = $state({ url: "", token: "", workspace: "", inbox: true, allow_http: false });

  async function join(): Promise<void> {
    await call("join_hypha", fields);
    fields.token = "";
  }

  function callers(count: number): string {
    if (count === 0) return "Nobody can call it until you add a contact.";
    return `Only your ${count === 1 ? "one contact" : `${count} contacts`} on Hypha can call it.`;
  }
</script>

<div class="row">
  <p class="grow quiet">Join the server that your contact is on, and swap keys with them.</p>
  <button onclick={() => (app.dialog = { kind: "hyphaContact" })}>Add a contact…</button>
</div>

<Loading of={loaded}>
  {#snippet children({ server, inbox, online, problem, key, trustedKeys }: HyphaSetup)}
    {#if server === null}
      <form class="stack" onsubmit={joining.submit(join)}>
        <label class="field">
          <span>Server</span>
          <input
            bind:value={fields.url}
            placeholder="https://hypha.example.org"
            spellcheck="false"
          />
        </label>
        <div class="pair">
          <SecretField label="Token (optional)" bind:value={fields.token} />
          <label class="field">
            <span>Workspace (optional)</span><input
              bind:value={fields.workspace}
              spellcheck="false"
            />
          </label>
        </div>
        <ProblemNote problem={joining.problem} />
        <PlainHttp problem={joining.problem} bind:allowed={fields.allow_http} />
        <div class="row">
          <label class="row grow">
            <input type="checkbox" bind:checked={fields.inbox} />Offer an inbox to my contacts
          </label>
          <button class="primary" disabled={joining.busy || !fields.url.trim()}>Join</button>
        </div>
      </form>
    {:else}
      <div class="rows">
        <Setting title={server} detail={online ? "Connected" : "Connecting"}>
          <button class="small" onclick={() => background(call("leave_hypha", {}))}>Leave</button>
        </Setting>
        {#if inbox}
          <Setting title={inbox} detail="Your inbox. {callers(trustedKeys.length)}">
            <CopyButton text={inbox} what="inbox address" />
          </Setting>
        {/if}
      </div>
      {#if problem}<Note tone="warn">{problem}</Note>{/if}
    {/if}
    <Fingerprint title="Your public key on Hypha" digits={key} copy whole />
  {/snippet}
</Loading>
