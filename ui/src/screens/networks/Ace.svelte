<script lang="ts">
  import { app } from "../../lib/app.svelte";
  import { Attempt } from "../../lib/attempt.svelte";
  import { call, callOn, choose } from "../../lib/backend";
  import { Loaded } from "../../lib/loaded.svelte";
  import { background, toasts } from "../../lib/toasts.svelte";
  import type { AceSetup } from "../../lib/types";
  import FileButton from "../../parts/FileButton.svelte";
  import Fingerprint from "../../parts/Fingerprint.svelte";
  import Loading from "../../parts/Loading.svelte";
  import Note from "../../parts/Note.svelte";
  import PlainHttp from "../../parts/PlainHttp.svelte";
  import ProblemNote from "../../parts/ProblemNote.svelte";
  import Section from "../../parts/Section.svelte";
  import Setting from "../../parts/Setting.svelte";
  import Switch from "../../parts/Switch.svelte";

  const USUAL_PORT = 7419;

  const loaded = new Loaded(() => call("ace", {}), { live: true });
  const adding = new Attempt();
  const exporting = new Attempt();
  /** Null until the person types. */
  let endpoint = $state<string | null>(null);
  let allow_http = $state(false);

  async function add(): Promise<void> {
    await app.greet(await callOn("add_ace_contact", {}));
  }

  async function save(): Promise<void> {
    if ((await choose("export_ace")) === null) return;
    toasts.say(`Saved as ${await callOn("export_ace", { endpoint, allow_http })}`);
  }

  async function open(): Promise<void> {
    if ((await choose("open_envelope")) === null) return;
    app.selection = { kind: "task", id: (await callOn("open_envelope", {})).taskId };
  }

  async function watch(): Promise<void> {
    if ((await choose("watch_for_ace")) !== null) await callOn("watch_for_ace", {});
  }

  function listen(on: boolean): Promise<AceSetup> {
    const at = (port: number | null): Promise<AceSetup> =>
      call("listen_for_ace", { port, shared: false });
    return on ? at(USUAL_PORT).catch(() => at(0)) : at(null);
  }
</script>

<div class="row">
  <p class="grow quiet">Swap registration files with a contact.</p>
  <FileButton purpose="add_ace_contact" onchoose={() => adding.run(add)}>
    Add from their file…
  </FileButton>
</div>
<ProblemNote problem={adding.problem} />

<Loading of={loaded}>
  {#snippet children({ port, folder, shared, ...setup }: AceSetup)}
    <form class="stack" onsubmit={exporting.submit(save)}>
      <div class="row export">
        <label class="field grow">
          <span>Your endpoint (optional)</span>
          <input
            bind:value={
              () => endpoint ?? setup.endpoint ?? "", (typed: string) => (endpoint = typed)
            }
            placeholder="An https address that leads to your listener"
            spellcheck="false"
          />
        </label>
        <button>Save your file…</button>
      </div>
      <ProblemNote problem={exporting.problem} />
      <PlainHttp problem={exporting.problem} bind:allowed={allow_http} />
    </form>

    <Section title="Receiving">
      <div class="rows">
        <Setting title="From a file" detail="Or drop it on a conversation with an ACE contact.">
          <button class="small" onclick={() => background(open())}>Open an envelope…</button>
        </Setting>
        <Setting
          title="From a folder"
          detail={folder ?? "Envelopes that are put there are opened."}
        >
          {#if folder}
            <button class="small" onclick={() => background(call("unwatch_ace", {}))}>Stop</button>
          {:else}
            <button class="small" onclick={() => background(watch())}>Choose…</button>
          {/if}
        </Setting>
        <Switch
          title="Listen for envelopes"
          detail={port === null
            ? "By plain http, for a proxy or tunnel to give an https address."
            : `At http://127.0.0.1:${port}, while Chaperone is unlocked.`}
          on={port !== null}
          set={listen}
        />
        {#if port !== null}
          <Switch
            title="From other computers too"
            detail="Anyone on your network can then connect."
            on={shared}
            set={(shared: boolean) => call("listen_for_ace", { port, shared })}
          />
        {/if}
      </div>
      {#each setup.problems as problem (problem)}<Note tone="warn">{problem}</Note>{/each}
    </Section>
    <Fingerprint title="Your fingerprint on ACE" digits={setup.fingerprint} copy />
  {/snippet}
</Loading>

<style>
  .export {
    align-items: end;
  }
</style>
