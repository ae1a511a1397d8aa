<script lang="ts">
  import { app } from "../../lib/app.svelte";
  import { call } from "../../lib/backend";
  import { spelled, time } from "../../lib/format";
  import { Loaded } from "../../lib/loaded.svelte";
  import type { Approval, ApprovalState } from "../../lib/types";
  import Empty from "../../parts/Empty.svelte";
  import Loading from "../../parts/Loading.svelte";
  import Section from "../../parts/Section.svelte";
  import ApprovalList from "./ApprovalList.svelte";

  const OUTCOMES: Record<ApprovalState, string> = {
    pending: "Waiting",
    approved: "Approved",
    edited: "Edited",
    refused: "Refused",
    lapsed: "Expired",
  };

  const approvals = new Loaded(() => call("approvals", {}), { live: true });
  const waiting = $derived(approvals.value?.filter((it) => it.state === "pending") ?? []);
</script>

<Loading of={approvals}>
  {#snippet children(all: Approval[])}
    {#if waiting.length > 0}
      <ApprovalList approvals={waiting} />
    {:else}
      <Empty title="Nothing waits for you">
        What your AI wants to send, read or change comes here first.
        <button class="link" onclick={() => (app.selection = { kind: "ai", id: "tools" })}>
          Connect your AI
        </button>
      </Empty>
    {/if}
    {#if all.length > waiting.length}
      <Section title="Decided lately">
        <ul class="rows">
          {#each all.slice(waiting.length) as { id, summary, state, answer, createdAt, fields } (id)}
            <li class="row">
              <div class="grow">
                <p><bdi>{summary}</bdi></p>
                {#each fields.filter((it) => it.value) as { value, omitted }, index (index)}
                  <p class="text words">{spelled(value)}{omitted > 0 ? "…" : ""}</p>
                {/each}
                <p class="hint words">{time(createdAt)}{answer ? ` · ${answer}` : ""}</p>
              </div>
              <span class="pill">{OUTCOMES[state]}</span>
            </li>
          {/each}
        </ul>
      </Section>
    {/if}
  {/snippet}
</Loading>

<style>
  li {
    align-items: flex-start;
  }

  .text {
    margin-block: 4px;
    padding-left: 10px;
    border-left: 3px solid var(--line);
    font-size: 13px;
  }
</style>
