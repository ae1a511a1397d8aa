<!-- One request: exactly what it would do, to whom, and the three answers to it. -->
<script lang="ts">
  import { app } from "../../lib/app.svelte";
  import { Attempt } from "../../lib/attempt.svelte";
  import { call, callOn, choose } from "../../lib/backend";
  import { focus } from "../../lib/focus";
  import { spelled, time } from "../../lib/format";
  import { toasts } from "../../lib/toasts.svelte";
  import type { Approval } from "../../lib/types";
  import Digits from "../../parts/Digits.svelte";
  import Note from "../../parts/Note.svelte";
  import ProblemNote from "../../parts/ProblemNote.svelte";
  import TrustBadge from "../../parts/TrustBadge.svelte";
  import ApprovalFields from "./ApprovalFields.svelte";

  /** A card that has just moved may be under a pointer that was aimed at another. */
  const SETTLE_MS = 700;

  const { approval, place }: { approval: Approval; place: number } = $props();
  const id = $derived(approval.id);
  const contact = $derived(app.contact(approval.contact));
  const deciding = new Attempt();
  let whole = $state.raw<Approval | null>(null);
  const fields = $derived((whole ?? approval).fields);
  const isCut = $derived(whole === null && fields.some((field) => field.omitted > 0));
  let settledAt = $state(-1);
  let reason = $state<string | null>(null);
  let edit = $state<{ title: string | null; text: string } | null>(null);
  const ready = $derived(settledAt === place && !deciding.busy);

  $effect(() => {
    const now = place;
    const timer = setTimeout(() => (settledAt = now), SETTLE_MS);
    return () => clearTimeout(timer);
  });

  function startEditing(): void {
    const value = (name: string): string | undefined =>
      fields.find((it) => it.name === name)?.value;
    edit = {
      title: value("title") ?? null,
      text: spelled(value("message") ?? value("description") ?? ""),
    };
  }

  async function decide(): Promise<void> {
    if (reason !== null) {
      await call("refuse", { id, reason });
      return;
    }
    const { answer } = await call("approve", {
      id,
      title: edit?.title ?? null,
      text: edit?.text ?? null,
      wait: false,
    });
    if (answer) toasts.say(answer);
  }

  async function saveCopy(): Promise<void> {
    if ((await choose("save_proposed_file")) === null) return;
    toasts.say(`Saved ${await callOn("save_proposed_file", { id })}`);
  }
</script>

<form class="stack" aria-label={approval.summary} onsubmit={deciding.submit(decide)}>
  <header>
    <div class="row">
      <h2 class="grow"><bdi>{approval.summary}</bdi></h2>
      {#if contact}<TrustBadge {contact} />{/if}
    </div>
    <p class="hint">
      <bdi>{approval.client}</bdi>, {time(approval.createdAt)}.
      {#if !approval.risky && approval.mayHold.length === 0}{approval.why}{/if}
    </p>
  </header>
  {#if approval.risky}
    <Note tone="danger">
      {approval.kind === "decision" ? "This cannot be undone. " : ""}{approval.why}
    </Note>
  {:else if approval.mayHold.length > 0}
    <Note tone="warn"><bdi>{approval.why}</bdi></Note>
  {/if}

  {#if edit}
    {#if edit.title !== null}
      <label class="field"><span>Title</span><input bind:value={edit.title} dir="auto" /></label>
    {/if}
    <label class="field">
      <span>{edit.title === null ? "Message" : "Description"}</span>
      <textarea rows="6" dir="auto" bind:value={edit.text} {@attach focus}></textarea>
    </label>
  {:else}
    <ApprovalFields kind={approval.kind} {fields} />
  {/if}
  {#if approval.task ?? approval.fingerprint}
    <div class="whom">
      {#if approval.task}
        {@const task = approval.task}
        <span class="hint">Task</span>
        <button
          type="button"
          class="link"
          onclick={() => (app.selection = { kind: "task", id: task })}
        >
          <bdi class="clip">{approval.taskTitle}</bdi>
        </button>
      {/if}
      {#if approval.fingerprint}
        <span class="hint">Their key</span><Digits fingerprint={approval.fingerprint} />
      {/if}
    </div>
  {/if}
  {#if reason !== null}
    <label class="field">
      <span>Your reason, for the AI</span>
      <input
        bind:value={reason}
        placeholder="Optional"
        dir="auto"
        maxlength="2000"
        {@attach focus}
      />
    </label>
  {/if}

  <ProblemNote problem={deciding.problem} />
  <div class="row end">
    {#if reason !== null || edit}
      <button type="button" onclick={() => (reason = edit = null)}>Back</button>
      <button class="primary" class:danger={!edit} disabled={!ready}>
        {edit ? "Approve with changes" : "Refuse it"}
      </button>
    {:else}
      {#if approval.kind === "file"}
        <button type="button" class="link aside" onclick={() => deciding.run(saveCopy)}>
          Save a copy…
        </button>
      {/if}
      <button type="button" onclick={() => (reason = "")}>Refuse…</button>
      {#if isCut}
        <button
          type="button"
          class="primary"
          onclick={() => deciding.run(async () => (whole = await call("approval", { id })))}
        >
          Show all of it
        </button>
      {:else}
        {#if approval.kind === "message" || approval.kind === "task"}
          <button type="button" onclick={startEditing}>Edit</button>
        {/if}
        <button class="primary" class:danger={approval.risky} disabled={!ready}>Approve</button>
      {/if}
    {/if}
  </div>
</form>

<style>
  form {
    gap: 10px;
    padding: 14px 16px;
    border: 1px solid var(--line);
    border-radius: 12px;
  }

  h2 {
    font-size: 15px;
  }

  .whom {
    display: grid;
    grid-template-columns: auto minmax(0, 1fr);
    align-items: baseline;
    gap: 2px 12px;
  }

  .whom button {
    justify-content: start;
    min-width: 0;
    font-size: 13px;
  }

  .aside {
    margin-right: auto;
  }
</style>
