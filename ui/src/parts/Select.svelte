<!-- A setting with a few values. -->
<script lang="ts" generics="Value extends string | number">
  import { background } from "../lib/toasts.svelte";
  import Setting from "./Setting.svelte";

  interface Props {
    title: string;
    detail: string;
    options: [Value, string][];
    value: Value;
    set: (value: Value) => Promise<unknown>;
  }

  const { title, detail, options, value, set }: Props = $props();
</script>

<Setting {title} {detail}>
  <select aria-label={title} bind:value={() => value, (chosen: Value) => background(set(chosen))}>
    {#each options as [option, text] (option)}<option value={option}>{text}</option>{/each}
  </select>
</Setting>
