<!-- The foot of the sidebar: who this is, whether they are online, and how they are protected. -->
<script lang="ts">
  import { app } from "../../lib/app.svelte";
  import { call } from "../../lib/backend";
  import { LEVEL_NAMES } from "../../lib/format";
  import { background } from "../../lib/toasts.svelte";
  import type { Account, Connection } from "../../lib/types";
  import Entry from "../../parts/Entry.svelte";
  import Icon from "../../parts/Icon.svelte";
  import Note from "../../parts/Note.svelte";

  const { account, connection }: { account: Account; connection: Connection } = $props();
  const state = $derived.by(() => {
    if (connection.live) return "Online";
    if (connection.problem)
      return app.hubs.every((it) => it.problem ?? it.hostedByContact) ? "Offline" : "Partly online";
    return connection.tried ? "Online" : "Connecting";
  });
</script>

{#if account.dailyBackup?.problem}
  <div class="nag">
    <Note tone="warn">
      Backups have stopped
      {#snippet action()}
        <button class="small" onclick={() => (app.selection = { kind: "settings", id: "keys" })}>
          See why
        </button>
      {/snippet}
    </Note>
  </div>
{:else if account.backedUpAt === null}
  <div class="nag">
    <Note tone="warn">
      No backup
      {#snippet action()}
        <button class="small" onclick={() => (app.dialog = { kind: "backup" })}>Back up</button>
      {/snippet}
    </Note>
  </div>
{/if}
<footer class="row">
  <Entry opens={{ kind: "settings", id: "profile" }} current={app.selection?.kind === "settings"}>
    {#snippet after()}<span class="row quiet" role="img" aria-label="Settings" title="Settings">
        <Icon name="settings" size={18} />
      </span>{/snippet}
    <strong class="clip"><bdi>{account.name}</bdi></strong>
    <span class="hint clip">
      <span
        class="dot"
        class:online={state === "Online"}
        class:troubled={connection.problem && !connection.live}
      ></span>
      {state} · {LEVEL_NAMES[account.level]}
    </span>
  </Entry>
  <button
    class="plain icon quiet"
    title="Lock"
    aria-label="Lock"
    onclick={() => background(call("lock", {}))}
  >
    <Icon name="lock" size={18} />
  </button>
</footer>

<style>
  .nag {
    padding: 2px 8px 8px;
  }

  footer {
    gap: 0;
    padding: 8px 6px 8px 8px;
    border-top: 1px solid var(--line);
  }

  .dot {
    display: inline-block;
    width: 8px;
    height: 8px;
    border-radius: 50%;
    background: var(--field-line);
  }

  .online {
    background: var(--accent);
  }

  .troubled {
    background: var(--warn);
  }
</style>
