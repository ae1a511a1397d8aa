<script lang="ts">
  import { Attempt } from "../../lib/attempt.svelte";
  import Gate from "../../parts/Gate.svelte";
  import ProblemNote from "../../parts/ProblemNote.svelte";
  import SecretField from "../../parts/SecretField.svelte";
  import { session } from "../session.svelte";

  const opening = new Attempt();
  let password = $state("");
</script>

<Gate title="Chaperone is locked" lead="Nothing from your conversations is stored on this device.">
  <form class="stack" onsubmit={opening.submit(() => session.unlock(password))}>
    <SecretField label="This device's password" bind:value={password} first />
    <ProblemNote problem={opening.problem} />
    <button class="primary" disabled={opening.busy || !password}>
      {opening.busy ? "Unlocking…" : "Unlock"}
    </button>
  </form>
  <p class="hint">
    If you have forgotten it, revoke this device on your computer.
    <button class="link" onclick={() => opening.run(() => session.forget())}>Link it again</button>
  </p>
</Gate>
