<script lang="ts">
  import { groups } from "../../lib/format";
  import Gate from "../../parts/Gate.svelte";
  import ProblemNote from "../../parts/ProblemNote.svelte";
  import { type Identity, fingerprintOf } from "../identity";
  import { session } from "../session.svelte";

  const { identity }: { identity: Identity } = $props();
</script>

<Gate
  title="Now look at your computer"
  lead="If it shows the same digits, approve this device there."
>
  {#await fingerprintOf(identity) then digits}
    <p class="digits mono">{groups(digits, 4).join(" ")}</p>
  {/await}
  <ProblemNote problem={session.problem} />
</Gate>

<style>
  .digits {
    padding: 18px 8px;
    border-radius: 10px;
    background: var(--sunken);
    font-size: 28px;
    text-align: center;
  }
</style>
