<!-- Shows only if there is a choice. Null stands for the default hub. -->
<script lang="ts">
  import { app } from "../lib/app.svelte";

  let { label, url = $bindable() }: { label: string; url: string | null } = $props();
  const hubs = $derived(app.hubs.filter((hub) => !hub.hostedByContact));
</script>

{#if hubs.length > 1}
  <label class="field">
    <span>{label}</span>
    <select bind:value={url}>
      {#each hubs as hub (hub.url)}
        <option value={hub.default ? null : hub.url}>
          {hub.hosted ? "This computer" : hub.url}
        </option>
      {/each}
    </select>
  </label>
{/if}
