<script lang="ts">
  import { untrack } from "svelte";
  import { Attempt } from "../../lib/attempt.svelte";
  import { Refusal } from "../../lib/problems";
  import Gate from "../../parts/Gate.svelte";
  import Note from "../../parts/Note.svelte";
  import ProblemNote from "../../parts/ProblemNote.svelte";
  import SecretField from "../../parts/SecretField.svelte";
  import { type Identity, createIdentity, readLink } from "../identity";
  import { session } from "../session.svelte";

  const SHORTEST_PASSWORD = 6;

  const { given, ondone }: { given: string; ondone: () => void } = $props();
  const wasLinked = session.identity !== null;
  const linking = new Attempt();
  let pasted = $state(untrack(() => given));
  let name = $state("My phone");
  let password = $state("");
  let again = $state("");
  let identity: Identity | null = null;

  async function link(): Promise<void> {
    const link = readLink(pasted);
    if (password.trim().length < SHORTEST_PASSWORD) {
      throw new Refusal("The password is too short.", "Use at least six characters.");
    }
    if (password !== again) throw new Refusal("The two passwords differ.", "Type them again.");
    if (identity?.channel !== link.channel) identity = await createIdentity(link);
    await session.link(link, identity, name, password);
    ondone();
  }
</script>

<Gate
  title="Link this device"
  lead={given
    ? "You can then supervise your AI from here."
    : "On your computer, open Chaperone's settings, then Devices, and scan the code."}
>
  {#if session.problem && !wasLinked}
    <Note tone="warn"><strong>{session.problem.cause}</strong> {session.problem.next}</Note>
  {/if}
  {#if wasLinked}
    <Note tone="warn">
      This browser is linked already. Go on only if you have just made this link yourself.
    </Note>
  {/if}
  <form class="stack" onsubmit={linking.submit(link)}>
    {#if !given}
      <label class="field">
        <span>Or paste the link</span>
        <input bind:value={pasted} autocomplete="off" spellcheck="false" />
      </label>
    {/if}
    {#if pasted}
      <label class="field">
        <span>A name for this device</span><input bind:value={name} dir="auto" />
      </label>
      <SecretField label="A new password, for this device" bind:value={password} />
      <SecretField label="Once more" bind:value={again} />
      <p class="hint">It locks after five minutes. Ten wrong passwords in a row unlink it.</p>
      <ProblemNote problem={linking.problem} />
      <button class="primary" disabled={linking.busy}>
        {linking.busy ? "Linking…" : "Link it"}
      </button>
    {/if}
    {#if wasLinked}<button type="button" onclick={ondone}>Keep the present link</button>{/if}
  </form>
</Gate>
