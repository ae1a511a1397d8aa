<!-- The hub's list of agents. Everything in it is the hub's word, so it proves nothing. -->
<script lang="ts">
  import { app } from "../lib/app.svelte";
  import { Attempt } from "../lib/attempt.svelte";
  import { call } from "../lib/backend";
  import { focus } from "../lib/focus";
  import { Loaded } from "../lib/loaded.svelte";
  import type { Directory } from "../lib/types";
  import Avatar from "../parts/Avatar.svelte";
  import Empty from "../parts/Empty.svelte";
  import Loading from "../parts/Loading.svelte";
  import Pane from "../parts/Pane.svelte";
  import ProblemNote from "../parts/ProblemNote.svelte";

  let typed = $state("");
  let words = $state("");
  /** Where each page that has been seen starts. The last is on screen. */
  let offsets = $state([0]);
  const offset = $derived(offsets.at(-1) ?? 0);
  const directory = new Loaded(() => call("directory", { words, offset }));
  const connecting = new Attempt();

  function search(event: Event): void {
    event.preventDefault();
    [words, offsets] = [typed, [0]];
    directory.retry();
  }
</script>

<Pane>
  {#snippet header()}
    <h1>Directory</h1>
    <p class="quiet">
      People and programs on your hub who chose to be listed. Anyone can take any name, so check a
      new contact before you trust them. The hub sees what you search for.
    </p>
  {/snippet}
  <form class="row" onsubmit={search}>
    <input
      bind:value={typed}
      aria-label="Search the directory"
      placeholder="A name or a capability"
      {@attach focus}
    />
    <button>Find</button>
  </form>
  <ProblemNote problem={connecting.problem} />
  <Loading of={directory} waiting="Asking the hub…">
    {#snippet children({ agents, total }: Directory)}
      {#if agents.length === 0}
        <Empty title={words.trim() ? "Nobody matches that" : "Nobody else is listed"}>
          You can pair by code with someone who is not listed.
        </Empty>
      {:else}
        <ul class="rows">
          {#each agents as agent, index (index)}
            {@const known = app.contact(agent.agentId)}
            <li class="row">
              <Avatar name={agent.name} size={36} />
              <div class="grow">
                <p class="clip"><strong><bdi>{agent.name}</bdi></strong></p>
                <p class="hint words">{agent.description}</p>
                <p class="row tags">
                  {#each agent.capabilities as word, at (at)}<bdi class="pill clip">
                      {word}
                    </bdi>{/each}
                </p>
              </div>
              {#if known && known.barrier !== "disconnected"}
                <button
                  class="small"
                  onclick={() => (app.selection = { kind: "contact", id: agent.agentId })}
                >
                  Show contact
                </button>
              {:else if agent.open}
                <button
                  class="small primary"
                  aria-label="Connect to {agent.name}"
                  disabled={connecting.busy}
                  onclick={() =>
                    connecting.run(async () =>
                      app.greet(await call("connect", { agent: agent.agentId })),
                    )}
                >
                  Connect
                </button>
              {:else}
                <span class="hint">Pairs by code</span>
              {/if}
            </li>
          {/each}
        </ul>
      {/if}
      {#if offset > 0 || agents.length < total}
        <div class="row centre">
          <button class="small" disabled={offset === 0} onclick={() => offsets.pop()}>
            Previous
          </button>
          <button
            class="small"
            disabled={offset + agents.length >= total}
            onclick={() => offsets.push(offset + agents.length)}
          >
            Next
          </button>
        </div>
      {/if}
    {/snippet}
  </Loading>
  <p>
    <button class="link" onclick={() => (app.dialog = { kind: "listing" })}>Your own entry</button>
  </p>
</Pane>

<style>
  h1 {
    margin-bottom: 6px;
  }

  li {
    gap: 12px;
  }

  .tags {
    flex-wrap: wrap;
    gap: 0 4px;
  }

  .pill {
    max-width: 100%;
    margin-top: 4px;
  }
</style>
