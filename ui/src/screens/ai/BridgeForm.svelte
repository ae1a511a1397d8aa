<script lang="ts">
  import { untrack } from "svelte";
  import { Attempt } from "../../lib/attempt.svelte";
  import { call, callOn } from "../../lib/backend";
  import type { Bridge } from "../../lib/types";
  import FileButton from "../../parts/FileButton.svelte";
  import ProblemNote from "../../parts/ProblemNote.svelte";
  import SecretField from "../../parts/SecretField.svelte";

  const PROVIDERS = [
    ["OpenRouter", "https://openrouter.ai/api/v1"],
    ["Ollama", "http://localhost:11434/v1"],
  ] as const;
  const NUMBERS = [
    ["temperature", "Temperature", 0, 2, "any"],
    ["timeoutSeconds", "Seconds to wait for a reply", 1, 3600, 1],
    ["maxReplyTokens", "Tokens in a reply", 1, 1_000_000, 1],
    ["maxHistoryTokens", "Tokens of history", 1, 2_000_000, 1],
  ] as const;

  const { bridge, ondone }: { bridge: Bridge; ondone: () => void } = $props();
  const settings = $state(untrack(() => ({ ...bridge.settings })));
  let key = $state("");
  let isPlainHttp = $state(untrack(() => settings.allowHttp));
  const keepsKey = $derived(bridge.hasKey && settings.url === bridge.settings.url);
  const saving = new Attempt({ heed: ({ code }) => (isPlainHttp ||= code === "insecureHub") });
</script>

<form
  class="stack"
  onsubmit={saving.submit(() => call("set_bridge", { settings, api_key: key }).then(ondone))}
>
  <div class="field">
    <label class="field">
      <span>Provider's address</span>
      <input
        bind:value={settings.url}
        spellcheck="false"
        placeholder="Any OpenAI-compatible endpoint"
      />
    </label>
    <p class="row hint">
      Fill in:
      {#each PROVIDERS as [name, url] (name)}
        <button type="button" class="link" onclick={() => (settings.url = url)}>{name}</button>
      {/each}
    </p>
  </div>
  {#if isPlainHttp}
    <label class="row">
      <input type="checkbox" bind:checked={settings.allowHttp} />Allow plain http
    </label>
  {/if}
  <div class="pair">
    <label class="field">
      <span>Model</span><input bind:value={settings.model} spellcheck="false" />
    </label>
    <SecretField
      label={keepsKey ? "Key, to replace the saved one" : "Key, if it needs one"}
      bind:value={key}
    />
  </div>
  <label class="field">
    <span>Instructions</span>
    <textarea
      rows="3"
      dir="auto"
      placeholder="Who it speaks for, and how"
      bind:value={settings.systemPrompt}></textarea>
  </label>
  <details>
    <summary>More settings</summary>
    <div class="pair">
      {#each NUMBERS as [name, label, min, max, step] (name)}
        <label class="field">
          <span>{label}</span><input
            type="number"
            required
            {min}
            {max}
            {step}
            bind:value={settings[name]}
          />
        </label>
      {/each}
      <label class="field">
        <span>Model for pictures</span>
        <input bind:value={settings.imageModel} spellcheck="false" placeholder="None" />
      </label>
    </div>
  </details>
  <ProblemNote problem={saving.problem} />
  <div class="row end">
    {#if bridge.settings.url}<button type="button" onclick={ondone}>Cancel</button>{/if}
    <FileButton
      purpose="import_bridge"
      onchoose={() => saving.run(() => callOn("import_bridge", { url: null }).then(ondone))}
    >
      Import bridge.yaml…
    </FileButton>
    <button class="primary" disabled={saving.busy}>Save and switch on</button>
  </div>
</form>

<style>
  summary {
    width: fit-content;
    color: var(--accent);
    cursor: pointer;
  }

  details .pair {
    margin-top: 10px;
  }
</style>
