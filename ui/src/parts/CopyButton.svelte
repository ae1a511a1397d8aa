<script lang="ts">
  import { background } from "../lib/toasts.svelte";
  import Icon from "./Icon.svelte";

  const {
    text,
    what,
    primary = false,
  }: { text: string; what: string; primary?: boolean } = $props();
  let copied = $state(false);

  async function copy(): Promise<void> {
    await navigator.clipboard.writeText(text);
    copied = true;
    setTimeout(() => (copied = false), 1500);
  }
</script>

<button
  type="button"
  class={primary ? "primary" : "plain small"}
  aria-label="{copied ? 'Copied' : 'Copy'} {what}"
  onclick={() => background(copy())}
>
  <Icon name={copied ? "check" : "copy"} size={14} />{copied
    ? "Copied"
    : primary
      ? `Copy ${what}`
      : "Copy"}
</button>
