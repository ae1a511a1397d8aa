<script lang="ts">
  import { app } from "../../lib/app.svelte";
  import { Attempt } from "../../lib/attempt.svelte";
  import { call, callOn, choose } from "../../lib/backend";
  import type { Item } from "../../lib/dialogs";
  import { nameOf } from "../../lib/format";
  import { Loaded } from "../../lib/loaded.svelte";
  import { toasts } from "../../lib/toasts.svelte";
  import type { AiTool } from "../../lib/types";
  import Loading from "../../parts/Loading.svelte";
  import Menu from "../../parts/Menu.svelte";
  import Note from "../../parts/Note.svelte";
  import ProblemNote from "../../parts/ProblemNote.svelte";

  const tools = new Loaded(() => call("ai_tools", {}));
  const changing = new Attempt();
  let note = $state<string | null>(null);

  function change(write: () => Promise<AiTool | null>): void {
    void changing.run(async () => {
      const tool = await write();
      if (tool === null) return;
      note = tool.note;
      toasts.say(
        tool.connected
          ? `${tool.name} is connected. Restart it.`
          : `${tool.name} is no longer connected.`,
      );
      tools.retry();
    });
  }

  const inProject = (provider: string): Item[] =>
    [true, false].map((connected) => ({
      text: connected ? "Connect for one project…" : "Remove from one project…",
      run: () =>
        change(async () =>
          (await choose("connect_project")) === null
            ? null
            : callOn("connect_project", { provider, connected, only: null }),
        ),
    }));
</script>

<p class="quiet">
  Connect the app in which you use your AI. That adds Chaperone to the app's own settings, with no
  secret in them, and keeps a copy of them as they were. It works while Chaperone is running. To
  keep your AI to one contact, connect it from that contact's page.
</p>
<ProblemNote problem={changing.problem} />
{#if note}<Note tone="warn">{note}</Note>{/if}
<Loading of={tools}>
  {#snippet children(all: AiTool[])}
    <ul class="rows">
      {#each all as { provider, name, path, connected, contact, note } (provider)}
        {@const only = app.contact(contact)}
        <li class="row">
          <div class="grow">
            <p>
              {name}
              {#if connected}
                <span class="pill">
                  Connected{#if only}&nbsp;for&nbsp;<bdi>{nameOf(only)}</bdi>{/if}
                </span>
              {/if}
            </p>
            <p class="hint" class:clip={!note} title={path}><bdi>{note ?? path}</bdi></p>
          </div>
          <button
            class="small"
            aria-label="{connected ? 'Remove from' : 'Connect'} {name}"
            disabled={changing.busy}
            onclick={() => change(() => call("connect_tool", { provider, connected: !connected }))}
          >
            {connected ? "Remove" : "Connect"}
          </button>
          <Menu label="More for {name}" items={inProject(provider)} />
        </li>
      {/each}
    </ul>
  {/snippet}
</Loading>

<style>
  .pill {
    margin-left: 4px;
    background: var(--accent-soft);
    color: var(--accent);
  }
</style>
