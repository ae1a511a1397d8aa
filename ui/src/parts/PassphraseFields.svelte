<script lang="ts">
  import type { NewPassphrase } from "../lib/forms.svelte";

  const { of, label = "Passphrase" }: { of: NewPassphrase; label?: string } = $props();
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
  <p class="hint">Use four or more unrelated words. Nobody can reset it for you.</p>
</div>
