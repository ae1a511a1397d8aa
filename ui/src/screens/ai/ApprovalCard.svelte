<!-- One request: exactly what it would do, to whom, and the three answers to it. -->
<script lang="ts">
  import { app } from "../../lib/app.svelte";
  import { type Edit, approve, watchView } from "../../lib/approvals";
  import { Attempt } from "../../lib/attempt.svelte";
  import { Attention } from "../../lib/attention.svelte";
  import { call, callOn, choose } from "../../lib/backend";
  import { focus, letterOf } from "../../lib/focus";
  import { actorName, spelled, time } from "../../lib/format";
  import { Settling } from "../../lib/settling.svelte";
  import { toasts } from "../../lib/toasts.svelte";
  import type { Approval } from "../../lib/types";
  import ApprovalFields from "../../parts/ApprovalFields.svelte";
  import Digits from "../../parts/Digits.svelte";
  import Note from "../../parts/Note.svelte";
  import ProblemNote from "../../parts/ProblemNote.svelte";
  import TrustBadge from "../../parts/TrustBadge.svelte";

  interface Props {
    approval: Approval;
    /** It changes when the card may have moved. */
    place: string;
    inOwnTask: boolean;
    /** Hears whether the person has seen it, and is neither editing nor refusing it. */
    onshown: (isShown: boolean) => unknown;
  }

  const { approval, place, inOwnTask, onshown }: Props = $props();
  const id = $derived(approval.id);
  const contact = $derived(app.contact(approval.contact));
  const deciding = new Attempt();
  let whole = $state.raw<Approval | null>(null);
  const fields = $derived((whole ?? approval).fields);
  const isCut = $derived(whole === null && fields.some((field) => field.omitted > 0));
  let reason = $state<string | null>(null);
  let edit = $state<Edit | null>(null);
  const settling = new Settling(() => place);
  const ready = $derived(settling.isDone && !deciding.busy);
  let showsDetails = $state(false);
  let form: HTMLElement;

  const attention = new Attention();
  const isShown = $derived(attention.hasBeenSeen && reason === null && !edit);
  $effect(() => void onshown(isShown));
  const isArmed = $derived(attention.takesKeys && isShown && !approval.risky && !isCut);

  /** A letter counts only on the card itself, so that nothing typed in a field decides. */
  function keydown(event: KeyboardEvent): void {
    if (event.target !== form || event.ctrlKey || event.altKey || event.metaKey) return;
    const letter = letterOf(event);
    if (letter === "R") {
      event.preventDefault();
      reason = "";
    } else if (letter === "A") {
      if (isArmed && !event.shiftKey && !event.repeat) void deciding.run(decide);
    } else if (/^\S$/u.test(event.key)) {
      // The person takes this for the message box.
      deselect();
    }
  }

  function deselect(): void {
    attention.isSelected = false;
    form.blur();
  }

  function leave({ relatedTarget }: FocusEvent): void {
    if (!(relatedTarget instanceof Node && form.contains(relatedTarget)))
      attention.isSelected = false;
  }

  function startEditing(): void {
    const value = (name: string): string | undefined =>
      fields.find((it) => it.name === name)?.value;
    edit = {
      title: value("title") ?? null,
      text: spelled(value("message") ?? value("description") ?? ""),
    };
  }

  async function decide(): Promise<void> {
    // After a click, what is typed next is meant for the message box, and not for the next request.
    const hasKeyboard = attention.isSelected;
    const next = form.nextElementSibling;
    if (reason === null) {
      await approve(id, edit);
    } else {
      await call("refuse", { id, reason });
    }
    if (hasKeyboard && next instanceof HTMLFormElement) next.focus();
  }

  function preview(): void {
    const name = fields.find((it) => it.name === "name")?.value ?? "Preview";
    const which = { id };
    app.dialog = { kind: "preview", name, read: () => call("preview_proposed_file", which) };
  }

  async function saveCopy(): Promise<void> {
    if ((await choose("save_proposed_file")) === null) return;
    toasts.say(`Saved ${await callOn("save_proposed_file", { id })}`);
  }
</script>

<!-- svelte-ignore a11y_no_noninteractive_element_interactions (each key has a button too) -->
<form
  class="stack approval"
  class:seen={isShown}
  class:armed={isArmed}
  class:draft={inOwnTask}
  aria-label={approval.summary}
  tabindex="-1"
  bind:this={form}
  onsubmit={deciding.submit(decide)}
  onkeydown={keydown}
  onfocus={() => (attention.isSelected = true)}
  onfocusout={leave}
  onpointerup={deselect}
  {@attach watchView((isWhole) => (attention.isInView = isWhole))}
>
  <header class="row">
    <h2 class="grow"><bdi>{approval.summary}</bdi></h2>
    {#if contact && !inOwnTask}<TrustBadge {contact} />{/if}
    <time class="hint" datetime={approval.createdAt}>{time(approval.createdAt)}</time>
  </header>
  {#if approval.task && !inOwnTask}
    {@const task = approval.task}
    <p class="row hint task">
      In
      <button
        type="button"
        class="link"
        onclick={() => (app.selection = { kind: "task", id: task })}
      >
        <bdi class="clip">{approval.taskTitle}</bdi>
      </button>
    </p>
  {/if}
  {#if approval.overtaken}
    <Note tone="warn">
      <bdi>{approval.contactName}</bdi> has written since your AI drafted this.
    </Note>
  {/if}
  {#if approval.risky}
    <Note tone="danger">
      {approval.kind === "decision" ? "This cannot be undone. " : ""}{approval.why}
    </Note>
  {:else if !approval.routine}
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
    <ApprovalFields kind={approval.kind} {fields} {showsDetails} />
  {/if}
  {#if showsDetails}
    <div>
      <p class="hint">
        Asked by <bdi>{actorName(approval.client)}</bdi>.
        {#if approval.routine}{approval.why}{/if}
        {#if approval.fingerprint}It goes only to this key:{/if}
      </p>
      {#if approval.fingerprint}<Digits fingerprint={approval.fingerprint} />{/if}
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
  <div class="row end actions">
    {#if reason !== null || edit}
      <button type="button" onclick={() => (reason = edit = null)}>Back</button>
      <button class="primary" class:danger={!edit} disabled={!ready}>
        {edit ? "Approve with changes" : "Refuse it"}
      </button>
    {:else}
      <div class="row aside">
        <button
          type="button"
          class="link"
          aria-expanded={showsDetails}
          onclick={() => (showsDetails = !showsDetails)}
        >
          Details
        </button>
        {#if approval.kind === "file"}
          <button type="button" class="link" onclick={preview}>Preview</button>
          <button type="button" class="link" onclick={() => deciding.run(saveCopy)}>
            Save a copy…
          </button>
        {/if}
      </div>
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
    gap: 7px;
    padding: 10px 12px;
    border: 1px solid var(--line);
    border-radius: 12px;
    scroll-margin: 12px;
  }

  form:focus {
    outline: 2px solid var(--field-line);
    outline-offset: -1px;
  }

  /* From now on, a key can approve it. */
  form.armed:focus {
    outline-color: var(--accent);
  }

  .draft {
    border: 1px dashed var(--accent);
    border-radius: 14px 14px 4px;
  }

  h2 {
    font-size: 14px;
  }

  .task {
    gap: 4px;
    margin-top: -6px;
  }

  .task button {
    flex: 0 1 auto;
    min-width: 0;
  }

  .actions {
    flex-wrap: wrap;
    gap: 6px;
    font-size: 13px;
  }

  .actions > button {
    padding: 3px 11px;
  }

  .aside {
    gap: 12px;
    margin-right: auto;
  }
</style>
