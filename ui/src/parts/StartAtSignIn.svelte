<script lang="ts">
  import { startAtSignIn } from "../lib/backend";
  import { background } from "../lib/toasts.svelte";
  import Switch from "./Switch.svelte";

  let on = $state(false);

  async function set(next?: boolean): Promise<void> {
    on = await startAtSignIn(next);
  }

  background(set());
</script>

<Switch
  title="Start when I sign in"
  detail="With the window closed, so that your contacts can reach you."
  {on}
  {set}
/>
