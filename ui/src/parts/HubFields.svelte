<script lang="ts">
  import type { NewHub } from "../lib/forms.svelte";

  /** With `known`, only consent to plain http is asked for, if that is needed. */
  const { of, known = false }: { of: NewHub; known?: boolean } = $props();
</script>

{#if !known}
  <label class="field">
    <span>Hub address</span>
    <input bind:value={of.url} placeholder="https://hub.example.org" spellcheck="false" />
  </label>
{/if}
{#if of.needsConsent}
  <label class="row">
    <input type="checkbox" bind:checked={of.allowHttp} />
    Allow plain http: I trust this network
  </label>
{/if}
