<script lang="ts">
  import { Attempt } from "../../lib/attempt.svelte";
  import { call, callOn } from "../../lib/backend";
  import { Loaded } from "../../lib/loaded.svelte";
  import type { AllowedKey, Settings } from "../../lib/types";
  import Digits from "../../parts/Digits.svelte";
  import Empty from "../../parts/Empty.svelte";
  import FileButton from "../../parts/FileButton.svelte";
  import Loading from "../../parts/Loading.svelte";
  import ProblemNote from "../../parts/ProblemNote.svelte";
  import Section from "../../parts/Section.svelte";
  import Switch from "../../parts/Switch.svelte";

  const { settings }: { settings: Settings } = $props();
  const allowlist = new Loaded(() => call("allowlist", {}), { live: true });
  const changing = new Attempt();
  let list = $state("");
  let limit = $state(50);
</script>

<p class="quiet">
  Someone whose fingerprint is here is verified as soon as you pair. Get fingerprints from the
  people themselves, or from someone you trust.
</p>
<div class="rows">
  <Switch
    title="Refuse everyone else"
    detail="Also contacts whom you have verified, if their key is not on the list."
    on={settings.allowlistOnly}
    set={(only: boolean) => call("set_allowlist_only", { only })}
  />
</div>

<form
  class="stack"
  onsubmit={changing.submit(() => call("allow", { list }).then(() => (list = "")))}
>
  <label class="field">
    <span>Fingerprints to add</span>
    <textarea
      rows="3"
      spellcheck="false"
      placeholder="One to a line, with a name beside it if you like"
      bind:value={list}></textarea>
  </label>
  <ProblemNote problem={changing.problem} />
  <div class="row end">
    <FileButton purpose="allow_file" onchoose={() => changing.run(() => callOn("allow_file", {}))}>
      Add from a file…
    </FileButton>
    <button class="primary" disabled={changing.busy || !list.trim()}>Add</button>
  </div>
</form>

<Section title="On the list">
  <Loading of={allowlist}>
    {#snippet children(keys: AllowedKey[])}
      {#if keys.length === 0}
        <Empty title="Nobody yet">
          {settings.allowlistOnly
            ? "So everyone is refused."
            : "You can also check each contact after pairing."}
        </Empty>
      {:else}
        <ul class="rows">
          {#each keys.slice(0, limit) as { fingerprint, name } (fingerprint)}
            <li class="row">
              <div class="grow">
                <p class="clip"><bdi>{name ?? "No name"}</bdi></p>
                <Digits {fingerprint} />
              </div>
              <button
                class="small"
                aria-label="Remove {name ?? fingerprint}"
                onclick={() => changing.run(() => call("disallow", { fingerprint }))}
              >
                Remove
              </button>
            </li>
          {/each}
          {#if keys.length > limit}
            <li>
              <button class="link" onclick={() => (limit *= 4)}>
                Show more of the {keys.length}
              </button>
            </li>
          {/if}
        </ul>
      {/if}
    {/snippet}
  </Loading>
</Section>

<style>
  form {
    gap: 8px;
  }
</style>
