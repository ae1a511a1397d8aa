<!-- Whom the AI tools have read from, and between whom content may pass unasked. -->
<script lang="ts">
  import { app } from "../../lib/app.svelte";
  import { Attempt } from "../../lib/attempt.svelte";
  import { call } from "../../lib/backend";
  import { isReachable, nameOf } from "../../lib/format";
  import type { Supervision } from "../../lib/types";
  import ProblemNote from "../../parts/ProblemNote.svelte";
  import Section from "../../parts/Section.svelte";
  import Setting from "../../parts/Setting.svelte";

  const { supervision }: { supervision: Supervision } = $props();
  const contacts = $derived(app.contacts.filter(isReachable));
  const readFrom = $derived(
    new Intl.ListFormat("en-GB").format(supervision.readFrom.map((it) => it.name)),
  );
  const changing = new Attempt();
  let one = $state("");
  let other = $state("");

  async function allow(): Promise<void> {
    await call("allow_pair", { one: `id:${one}`, other: `id:${other}`, allowed: true });
    one = other = "";
  }

  function disallow([first, second]: Supervision["pairs"][number]): void {
    const pair = { one: `id:${first.agentId}`, other: `id:${second.agentId}` };
    void changing.run(() => call("allow_pair", { ...pair, allowed: false }));
  }
</script>

{#snippet options(except: string)}
  <option value="" disabled>Choose…</option>
  {#each contacts.filter((it) => it.agentId !== except) as contact (contact.agentId)}
    <option value={contact.agentId}>{nameOf(contact)}</option>
  {/each}
{/snippet}

<Section title="Walls between contacts">
  <div class="rows">
    {#if readFrom}
      <Setting
        title="Your AI has read from {readFrom}"
        detail="You are asked before it sends anything that could carry one contact's words to someone else. Clear this only once its chats and memory are deleted."
      >
        <button
          class="small"
          disabled={changing.busy}
          onclick={() => changing.run(() => call("clear_label", {}))}
        >
          Clear
        </button>
      </Setting>
    {:else}
      <p class="hint">
        Once your AI has read from one contact, you are asked before it sends anything to another.
        It has read from nobody so far.
      </p>
    {/if}
    {#each supervision.pairs as pair (pair.map((it) => it.agentId).join())}
      {@const both = `${pair[0].name} and ${pair[1].name}`}
      <Setting title={both} detail="Content may pass between them without your approval.">
        <button class="small" aria-label="Stop allowing {both}" onclick={() => disallow(pair)}>
          Stop allowing
        </button>
      </Setting>
    {/each}
    {#if contacts.length > 1}
      <form class="row" onsubmit={changing.submit(allow)}>
        <span>Let content pass between</span>
        <select aria-label="One contact" bind:value={one}>{@render options(other)}</select>
        <span>and</span>
        <select aria-label="The other contact" bind:value={other}>{@render options(one)}</select>
        <button class="small" disabled={!one || !other || changing.busy}>Allow</button>
      </form>
    {/if}
  </div>
  <ProblemNote problem={changing.problem} />
</Section>

<style>
  form {
    flex-wrap: wrap;
  }

  select {
    max-width: 150px;
  }

  form button {
    margin-left: auto;
  }
</style>
