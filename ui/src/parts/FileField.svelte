<script lang="ts">
  import type { Purpose } from "../lib/backend";
  import FileButton from "./FileButton.svelte";

  let {
    purpose,
    verb,
    name = $bindable(),
  }: { purpose: Purpose; verb: string; name: string | null } = $props();
</script>

<div class="row">
  <FileButton {purpose} onchoose={(chosen: string) => (name = chosen)}>{verb}</FileButton>
  <bdi class="grow clip" class:hint={name === null} role="status">
    {name ?? "or drop it on this window"}
  </bdi>
</div>
