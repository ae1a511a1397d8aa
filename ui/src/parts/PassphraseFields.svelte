<script lang="ts">
  import { call } from "../lib/backend";
  import type { NewPassphrase } from "../lib/forms.svelte";
  import { Loaded } from "../lib/loaded.svelte";
  import Note from "./Note.svelte";

  const { of, label = "Passphrase" }: { of: NewPassphrase; label?: string } = $props();
  const warning = new Loaded(async () =>
    of.first ? call("passphrase_warning", { passphrase: of.first }) : null,
  );
</script>

<div class="field">
  <div class="row">
    <label class="field grow">
      <span>{label}</span><input type="password" bind:value={of.first} />
    </label>
    <label class="field grow">
      <span>Once more</span><input type="password" bind:value={of.again} />
    </label>
  </div>
  {#if warning.value}<Note tone="warn">{warning.value}</Note>{/if}
  <p class="hint">Use four or more unrelated words. Nobody can reset it for you.</p>
</div>
