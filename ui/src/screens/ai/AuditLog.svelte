<script lang="ts">
  import { app } from "../../lib/app.svelte";
  import { Attempt } from "../../lib/attempt.svelte";
  import { call, callOn, choose } from "../../lib/backend";
  import { actorName, nameOf, time } from "../../lib/format";
  import { Loaded } from "../../lib/loaded.svelte";
  import { toasts } from "../../lib/toasts.svelte";
  import type { AuditCheck, AuditEntry, AuditKind } from "../../lib/types";
  import Empty from "../../parts/Empty.svelte";
  import FileButton from "../../parts/FileButton.svelte";
  import Loading from "../../parts/Loading.svelte";
  import ProblemNote from "../../parts/ProblemNote.svelte";

  const PAGE = 50;
  const KINDS: Record<AuditKind, string> = {
    read: "Read",
    sent: "Sent",
    action: "Action",
    request: "Request",
    decision: "Decision",
    rejection: "Rejection",
    trust: "Trust",
  };

  /** Where each page after the first starts, down to the one on show. */
  let starts = $state.raw<number[]>([]);
  const page = new Loaded(() => call("audit_log", { before: starts.at(-1) ?? null, limit: PAGE }), {
    live: true,
  });
  const working = new Attempt();

  function check(ask: () => Promise<AuditCheck>): void {
    void working.run(async () =>
      toasts.say(`The chain is whole, through entry ${(await ask()).entries}.`),
    );
  }

  async function save(): Promise<void> {
    if ((await choose("export_audit")) === null) return;
    toasts.say(`Saved ${await callOn("export_audit", {})}`);
  }
</script>

<p class="quiet">
  What your AI read and sent, what you decided, and what was rejected. Each entry is chained to all
  before it, so a change shows.
</p>
<div class="row">
  <button onclick={() => check(() => call("check_audit", {}))}>Check the log</button>
  <button onclick={() => working.run(save)}>Export…</button>
  <FileButton
    purpose="check_audit_file"
    onchoose={() => check(() => callOn("check_audit_file", {}))}
  >
    Check an export…
  </FileButton>
</div>
<ProblemNote problem={working.problem} />
<Loading of={page}>
  {#snippet children(entries: AuditEntry[])}
    {@const oldest = entries.at(-1)?.seq ?? 1}
    {#if entries.length === 0}
      <Empty title="Nothing is recorded yet">It begins with your first contact.</Empty>
    {:else}
      <ol class="rows">
        {#each entries as { seq, at, kind, actor, text, contact, task } (seq)}
          {@const who = app.contact(contact)}
          <li class="row">
            <div class="grow">
              <p><bdi>{text}</bdi></p>
              <p class="hint">
                {seq} · <time datetime={at}>{time(at)}</time> · <bdi>{actorName(actor)}</bdi>
                {#if who}· <bdi>{nameOf(who)}</bdi>{/if}
                {#if task}· <button
                    class="link"
                    onclick={() => (app.selection = { kind: "task", id: task })}
                  >
                    Open the task
                  </button>{/if}
              </p>
            </div>
            <span class="pill">{KINDS[kind]}</span>
          </li>
        {/each}
      </ol>
      <div class="row centre">
        {#if starts.length > 0}<button onclick={() => (starts = starts.slice(0, -1))}>
            Newer
          </button>{/if}
        {#if oldest > 1}<button onclick={() => (starts = [...starts, oldest])}>Older</button>{/if}
      </div>
    {/if}
  {/snippet}
</Loading>
