<!-- A setting that is on or off. It moves back if the change is refused. -->
<script lang="ts">
  import { background } from "../lib/toasts.svelte";
  import Setting from "./Setting.svelte";

  interface Props {
    title: string;
    detail: string;
    on: boolean;
    set: (on: boolean) => Promise<unknown>;
  }

  const { title, detail, on, set }: Props = $props();
</script>

<Setting {title} {detail}>
  <input
    type="checkbox"
    role="switch"
    aria-label={title}
    checked={on}
    onchange={({ currentTarget: box }) =>
      background(
        set(box.checked).catch((thrown: unknown) => {
          box.checked = on;
          throw thrown;
        }),
      )}
  />
</Setting>
