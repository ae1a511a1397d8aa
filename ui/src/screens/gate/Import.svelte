<!-- Takes over a PairAI identity: one that is found on this computer, or one given by hand. -->
<script lang="ts">
  import { type Snippet, onMount } from "svelte";
  import { Attempt } from "../../lib/attempt.svelte";
  import { call, callOn } from "../../lib/backend";
  import { NewHub, NewLevel } from "../../lib/forms.svelte";
  import { toasts } from "../../lib/toasts.svelte";
  import type { Findings } from "../../lib/types";
  import Empty from "../../parts/Empty.svelte";
  import FileButton from "../../parts/FileButton.svelte";
  import FileField from "../../parts/FileField.svelte";
  import Gate from "../../parts/Gate.svelte";
  import HubFields from "../../parts/HubFields.svelte";
  import LevelFields from "../../parts/LevelFields.svelte";
  import Note from "../../parts/Note.svelte";
  import ProblemNote from "../../parts/ProblemNote.svelte";
  import SecretField from "../../parts/SecretField.svelte";

  const { others }: { others: Snippet } = $props();
  let byHand = $state(false);
  let findings = $state.raw<Findings | null>(null);
  let number = $state(1);
  let file = $state<string | null>(null);
  let pasted = $state("");
  let apiKey = $state("");
  /** Null until the key turns out to have one. */
  let password = $state<string | null>(null);

  const [hub, level] = [new NewHub(), new NewLevel()];
  const searching = new Attempt();
  const importing = new Attempt(hub, level, {
    heed: ({ code }) => {
      if (code === "keyPassword") password ??= "";
    },
  });
  const found = $derived(findings?.identities.find((it) => it.number === number));
  const ready = $derived(byHand ? (file ?? pasted.trim()) && apiKey && hub.url : found);

  const search = (find: () => Promise<Findings>): Promise<void> =>
    searching.run(async () => ([findings, number] = [await find(), 1]));
  onMount(() => void search(() => call("find_identities", {})));
  $effect(() => {
    if (found && !byHand) hub.url = found.hub;
  });

  async function take(): Promise<void> {
    const common = { password, protection: level.readUnlessDefault() };
    const manual = { ...common, hub: hub.read(), api_key: apiKey };
    if (!byHand)
      await call("import_found", { ...common, number, allow_http: hub.read().allowHttp });
    else if (pasted.trim()) await call("import_text", { ...manual, key: pasted });
    else await callOn("import_key", manual);
    toasts.say("Imported. Your history is on its way from the hub.");
  }
</script>

<Gate
  title="Import from PairAI"
  lead="Your contacts keep you as you are, and your history comes from the hub."
>
  <form class="stack" onsubmit={importing.submit(take)}>
    {#if byHand}
      <FileField
        purpose="import_key"
        verb="Choose the key file…"
        bind:name={() => file, (name: string | null) => ([file, pasted] = [name, ""])}
      />
      <label class="field">
        <span>Or paste the private key</span>
        <textarea
          class="mono"
          rows="2"
          spellcheck="false"
          bind:value={pasted}
          oninput={() => (file = null)}></textarea>
      </label>
      <SecretField label="API key (PAIRAI_AGENT_CRED in your AI's settings)" bind:value={apiKey} />
    {:else}
      {#if findings?.identities.length}
        <div class="rows" role="radiogroup" aria-label="Identities that were found">
          {#each findings.identities as identity (identity.number)}
            <label class="row">
              <input type="radio" name="identity" value={identity.number} bind:group={number} />
              <span class="grow">
                <bdi>{identity.agent}</bdi> on <bdi>{identity.hub}</bdi><br />
                <bdi class="hint">Named in {identity.source}</bdi>
              </span>
            </label>
          {/each}
        </div>
      {:else}
        <Empty title={searching.busy ? "Looking…" : "No PairAI identity was found"}>
          PairAI is usually set up inside a project. Choose that project's folder.
        </Empty>
      {/if}
      {#each findings?.problems ?? [] as problem, index (index)}<Note tone="warn">
          {problem}
        </Note>{/each}
      <ProblemNote problem={searching.problem} />
      <div class="row">
        <FileButton
          purpose="find_identities_in"
          onchoose={() => search(() => callOn("find_identities_in", {}))}
        >
          Look in a project's folder…
        </FileButton>
        <button type="button" onclick={() => (byHand = true)}>Enter it by hand</button>
      </div>
    {/if}

    {#if byHand || found}
      <HubFields of={hub} known={!byHand} />
      {#if password !== null}<SecretField
          label="The key's password"
          bind:value={password}
          first
        />{/if}
      <LevelFields of={level} />
      <ProblemNote problem={importing.problem} />
      <button class="primary" disabled={importing.busy || !ready}>
        {importing.busy ? "Checking the key with the hub…" : "Import"}
      </button>
      <p class="hint">
        Afterwards, stop PairAI's client for this identity: two clients would each miss messages.
        Its copy of the key is untouched. Delete that once you have made a backup here.
      </p>
    {/if}
  </form>
  {@render others()}
</Gate>
