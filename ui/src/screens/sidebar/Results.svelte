<script lang="ts">
  import { app } from "../../lib/app.svelte";
  import { call } from "../../lib/backend";
  import { fold, nameOf } from "../../lib/format";
  import { Loaded } from "../../lib/loaded.svelte";
  import type { Hit } from "../../lib/types";
  import Empty from "../../parts/Empty.svelte";
  import Entry from "../../parts/Entry.svelte";
  import Loading from "../../parts/Loading.svelte";
  import ContactEntry from "./ContactEntry.svelte";

  const PAGE = 30;

  const { words }: { words: string } = $props();
  /** Older messages are a page of their own, so the list stays short however many match. */
  let older = $state.raw<{ words: string; before: number } | null>(null);
  const before = $derived(older?.words === words ? older.before : null);
  const found = new Loaded(() => call("search", { words, before, limit: PAGE }), { live: true });

  const contacts = $derived(app.contacts.filter((it) => fold(nameOf(it)).includes(fold(words))));
</script>

{#each contacts as contact (contact.agentId)}<ContactEntry {contact} />{/each}
<Loading of={found} waiting="Searching…">
  {#snippet children(hits: Hit[])}
    {@const last = hits.filter(({ seq }) => seq !== null)[PAGE - 1]?.seq}
    {#if before !== null}<button class="link" onclick={() => (older = null)}>
        Back to the newest
      </button>{/if}
    {#each hits as { taskId: id, seq, title, contactName, excerpt } (seq ?? id)}
      {@const open = app.selection?.kind === "task" ? app.selection : null}
      <Entry
        opens={{ kind: "task", id, seq: seq ?? 0 }}
        current={open?.id === id && open.seq === (seq ?? 0)}
      >
        <span class="hint clip"><bdi>{contactName}</bdi> · <bdi>{title}</bdi></span>
        <bdi class="excerpt">{excerpt[0]}<mark>{excerpt[1]}</mark>{excerpt[2]}</bdi>
      </Entry>
    {:else}
      {#if contacts.length === 0}<Empty title="Nothing was found">
          Try fewer words, or only the start of one.
        </Empty>{/if}
    {/each}
    {#if last}<button class="link" onclick={() => (older = { words, before: last })}>
        Older results
      </button>{/if}
  {/snippet}
</Loading>

<style>
  .excerpt {
    display: -webkit-box;
    overflow: hidden;
    font-size: 13px;
    -webkit-box-orient: vertical;
    -webkit-line-clamp: 2;
    line-clamp: 2;
  }

  mark {
    border-radius: 3px;
    background: var(--warn-soft);
    color: inherit;
    font-weight: 600;
  }

  .link {
    margin: 8px 9px;
  }
</style>
