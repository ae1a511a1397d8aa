<script lang="ts">
  import { focus } from "../lib/focus";

  /** With `first`, it takes the keyboard when it appears. */
  let {
    label,
    value = $bindable(),
    first = false,
  }: { label: string; value: string; first?: boolean } = $props();
</script>

<label class="field">
  <span>{label}</span>
  <input type="password" bind:value {@attach first && focus} />
</label>
