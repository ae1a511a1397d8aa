<script lang="ts">
  import { untrack } from "svelte";
  import { app } from "../../lib/app.svelte";
  import { call } from "../../lib/backend";
  import { stagePasted } from "../../lib/drops.svelte";
  import { Draft } from "../../lib/draft.svelte";
  import { background } from "../../lib/toasts.svelte";
  import type { Message, Page } from "../../lib/types";
  import AttachButtons from "../../parts/AttachButtons.svelte";
  import Icon from "../../parts/Icon.svelte";
  import MessageBox from "../../parts/MessageBox.svelte";
  import Quote from "../../parts/Quote.svelte";
  import Note from "../../parts/Note.svelte";
  import { isEditable } from "./message-menu";

  const MENTION_OF_AI = /^\s*@(ai|assistant|claude|chatgpt|codex|copilot|gemini|gpt)\b[\s,:]*/i;

  const { page, onsend, onask }: { page: Page; onsend: () => void; onask: (text: string) => void } =
    $props();
  const task = $derived(page.task);
  const draft = new Draft(...untrack(() => [task.taskId, page.draft] as const));
  const takesFiles = $derived(task.network === "hub");
  const to = $derived({ contact: task.contact, task: { id: task.taskId, title: task.title } });
  /** While a message is being edited, the box holds its text, and the draft waits. */
  let edit = $state<{ message: Message; text: string } | null>(null);
  let box = $state<{ takeKeyboard: () => void }>();
  // The sidebar says which tasks have an unsent message.
  $effect(() => () => void app.reload());

  // The message that is being answered can be edited or deleted meanwhile.
  $effect(() => {
    const now = page.messages.find(({ seq }) => seq === draft.replyTo?.seq);
    if (now) draft.replyTo = now.deletedAt === null ? now : null;
  });

  const about = $derived(edit?.message ?? draft.replyTo);
  const heading = $derived.by(() => {
    if (!edit) return `Replying to ${about?.outgoing ? "yourself" : task.contactName}`;
    return app.contact(task.contact)?.takesEdits
      ? "Editing. They can still see what it said before"
      : "Editing. Their app shows this as a second message";
  });

  export function startReply(message: Message): void {
    [edit, draft.replyTo] = [null, message];
    box?.takeKeyboard();
  }

  export function startEdit(message: Message, text: string): void {
    edit = { message, text };
    box?.takeKeyboard();
  }

  function editLast(): void {
    const last = page.messages.findLast(({ outgoing }) => outgoing);
    if (last && isEditable(last) && !page.cut.includes(last.seq)) startEdit(last, last.body);
  }

  function askInstead(): void {
    const text = draft.text.replace(MENTION_OF_AI, "");
    draft.text = "";
    onask(text);
  }

  function cancel(): void {
    if (edit) edit = null;
    else draft.replyTo = null;
    box?.takeKeyboard();
  }

  function type(text: string): void {
    if (edit) edit.text = text;
    else draft.text = text;
  }

  function send(): void {
    if (edit) {
      const change = { task: task.taskId, message: edit.message.id, text: edit.text, wait: false };
      background(call("edit_message", change).then(() => (edit = null)));
    } else {
      onsend();
      void draft.send();
    }
  }
</script>

{#if !edit && MENTION_OF_AI.test(draft.text)}
  <Note tone="warn" banner>
    This goes to <bdi>{task.contactName}</bdi>, and not to your AI.
    {#snippet action()}<button class="small" onclick={askInstead}>
        Ask my AI instead
      </button>{/snippet}
  </Note>
{/if}
{#if about}
  <div class="about row">
    <Quote {heading} text={about.file?.name ?? about.body} />
    <button
      class="plain icon quiet"
      aria-label={edit ? "Cancel the edit" : "Cancel the reply"}
      onclick={cancel}
    >
      <Icon name="close" size={20} />
    </button>
  </div>
{/if}
<MessageBox
  bind:this={box}
  bind:text={() => edit?.text ?? draft.text, type}
  placeholder={takesFiles ? "Write a message, or drop a file" : "Write a message"}
  onsend={send}
  onescape={cancel}
  onup={editLast}
  onpaste={(event: ClipboardEvent) => takesFiles && stagePasted(event, to)}
>
  {#snippet before()}{#if takesFiles}<AttachButtons {to} />{/if}{/snippet}
</MessageBox>

<style>
  .about {
    z-index: 1;
    margin-bottom: -2px;
    padding: 10px 20px 0;
    border-top: 1px solid var(--line);
    background: var(--page);
  }
</style>
