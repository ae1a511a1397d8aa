<!-- One request for approval, under the conversation that it belongs to. -->
<script lang="ts" module>
  /** What has been typed outlasts a lost connection, and not a lock. */
  const begun: Record<Id, Verdict | null | undefined> = {};
</script>

<script lang="ts">
  import { untrack } from "svelte";
  import { Attempt } from "../../lib/attempt.svelte";
  import { focus } from "../../lib/focus";
  import { actorName, spelled, withTrust } from "../../lib/format";
  import { Settling } from "../../lib/settling.svelte";
  import type { DeviceRequest, Id, Preview, Verdict } from "../../lib/types";
  import ApprovalFields from "../../parts/ApprovalFields.svelte";
  import Note from "../../parts/Note.svelte";
  import Picture from "../../parts/Picture.svelte";
  import ProblemNote from "../../parts/ProblemNote.svelte";
  import { Live } from "../live.svelte";
  import { session } from "../session.svelte";
  import Messages from "./Messages.svelte";
  import Screen from "./Screen.svelte";

  const { id, onback }: { id: Id; onback: () => void } = $props();
  const loaded = new Live(() => session.call({ call: "request", id }));
  const request = $derived(loaded.value);
  const approval = $derived(request?.approval);
  const task = $derived(approval?.kind === "task" ? null : approval?.task);
  const context = new Live(async () =>
    task ? session.call({ call: "conversation", task }) : null,
  );
  const deciding = new Attempt();
  // The tap that opened it must not land on a button that has just appeared.
  const settling = new Settling(() => request !== null);
  let verdict = $state<Verdict | null>(untrack(() => begun[id]) ?? null);
  $effect(() => void (begun[id] = verdict));
  let preview = $state.raw<Preview | null>(null);
  let showsDetails = $state(false);

  function startEditing(): void {
    const value = (name: string): string | undefined =>
      approval?.fields.find((it) => it.name === name)?.value;
    const text = spelled(value("message") ?? value("description") ?? "");
    verdict = { kind: "approve", title: value("title") ?? null, text };
  }

  async function decide(request: DeviceRequest): Promise<void> {
    await session.decide(request, verdict ?? { kind: "approve", title: null, text: null });
    onback();
  }

  async function showPreview(): Promise<void> {
    preview = await session.call({ call: "preview", id });
  }
</script>

<Screen
  title={approval?.summary ?? ""}
  detail={request?.approval.contactName
    ? withTrust(request.approval.contactName, request.isVerified)
    : undefined}
  isLog
  {onback}
>
  {#if context.value}
    <p class="hint">In <bdi>{context.value.page.task.title}</bdi></p>
    <Messages page={context.value.page} />
  {/if}
  {#if request && approval?.state === "pending"}
    <!-- The buttons come after all of it, so reaching them means having passed it. -->
    <form class="stack" aria-label="The request" onsubmit={deciding.submit(() => decide(request))}>
      <p class="hint"><bdi>{actorName(approval.client)}</bdi> asks for your approval</p>
      {#if verdict?.kind === "approve"}
        {#if verdict.title !== null}
          <label class="field">
            <span>Title</span><input bind:value={verdict.title} dir="auto" />
          </label>
        {/if}
        <label class="field">
          <span>Text</span>
          <textarea rows="6" dir="auto" bind:value={verdict.text} {@attach focus}></textarea>
        </label>
      {:else}
        <ApprovalFields kind={approval.kind} fields={approval.fields} {showsDetails} />
      {/if}
      {#if preview?.kind === "picture"}
        <Picture base64={preview.png} name="The file" />
      {:else if preview}
        <p class="hint">It is not a picture. Any text in it is shown above.</p>
      {/if}
      {#if approval.overtaken}
        <Note tone="warn">
          <bdi>{approval.contactName}</bdi> has written since your AI drafted this.
        </Note>
      {/if}
      {#if !approval.routine}<Note tone="warn"><bdi>{approval.why}</bdi></Note>{/if}
      {#if verdict?.kind === "refuse"}
        <label class="field">
          <span>Your reason, for the AI</span>
          <input bind:value={verdict.reason} placeholder="Optional" dir="auto" maxlength="2000" />
        </label>
      {:else if !verdict}
        <p class="row links">
          <button
            type="button"
            class="link"
            aria-expanded={showsDetails}
            onclick={() => (showsDetails = !showsDetails)}
          >
            Details
          </button>
          {#if approval.kind === "file" && !preview}
            <button type="button" class="link" onclick={() => deciding.run(showPreview)}>
              Preview
            </button>
          {/if}
        </p>
      {/if}
      <ProblemNote problem={deciding.problem} />
      <div class="row answers">
        {#if verdict}
          <button type="button" onclick={() => (verdict = null)}>Cancel</button>
        {:else}
          <button type="button" onclick={() => (verdict = { kind: "refuse", reason: "" })}>
            Refuse…
          </button>
          {#if approval.kind === "message" || approval.kind === "task"}
            <button type="button" onclick={startEditing}>Edit</button>
          {/if}
        {/if}
        <button
          class="primary"
          class:danger={verdict?.kind === "refuse"}
          disabled={deciding.busy || !settling.isDone}
        >
          {verdict ? (verdict.kind === "refuse" ? "Refuse it" : "Approve with changes") : "Approve"}
        </button>
      </div>
    </form>
  {:else if approval}
    <Note tone="warn">This no longer waits for you.</Note>
  {/if}
  <ProblemNote problem={loaded.problem} />
</Screen>

<style>
  form {
    gap: 10px;
    padding: 12px;
    border: 1px dashed var(--accent);
    border-radius: 14px;
  }

  .links {
    gap: 20px;
  }

  .answers button {
    flex: 1 1 auto;
  }
</style>
