<!-- What is wrong with a hub, and how far each invitation that was used has come. -->
<script lang="ts">
  import { app } from "../lib/app.svelte";
  import { call } from "../lib/backend";
  import { nameOf } from "../lib/format";
  import { background } from "../lib/toasts.svelte";
  import Note from "../parts/Note.svelte";

  const partner = $derived(app.contact(app.partner));
  /** In a conversation, only its own hub matters. Elsewhere, a contact who is away is no news. */
  const troubled = $derived(
    app.hubs.filter(
      (hub) => hub.problem && (partner?.hub ? partner.hub === hub.url : !hub.hostedByContact),
    ),
  );
</script>

{#each troubled as { url, problem, hostedByContact } (url)}
  <Note tone="warn" banner>
    {#if hostedByContact && partner}
      <strong>Waiting for <bdi>{nameOf(partner)}</bdi> to come online.</strong> {problem?.cause}
    {:else}
      <strong>{problem?.cause}</strong>
    {/if}
    {problem?.next} What you write is kept, and sent when it can be.
    {#snippet action()}
      <button class="small" onclick={() => background(call("reconnect", {}))}>Try now</button>
    {/snippet}
  </Note>
{/each}
{#each app.joins.filter(({ state }) => state !== "waiting") as { id, name, state, problem } (id)}
  {@const hasFailed = state === "failed"}
  <Note tone={hasFailed ? "danger" : "warn"} banner>
    {#if hasFailed}
      <strong>You could not join <bdi>{name}</bdi>.</strong> {problem?.cause} {problem?.next}
    {:else}
      <strong>Waiting for <bdi>{name}</bdi> to come online.</strong>
      {problem?.cause}
      {problem?.next} Joining then finishes by itself.
    {/if}
    {#snippet action()}
      <button class="small" onclick={() => background(call("forget_join", { id }))}>
        {hasFailed ? "Dismiss" : "Stop waiting"}
      </button>
    {/snippet}
  </Note>
{/each}
