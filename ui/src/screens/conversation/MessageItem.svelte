<script lang="ts">
  import { app } from "../../lib/app.svelte";
  import { call } from "../../lib/backend";
  import type { Item } from "../../lib/dialogs";
  import { isTyped } from "../../lib/format";
  import { background } from "../../lib/toasts.svelte";
  import type { Message, Task } from "../../lib/types";
  import Menu from "../../parts/Menu.svelte";
  import Note from "../../parts/Note.svelte";
  import Prose from "../../parts/Prose.svelte";
  import Quote from "../../parts/Quote.svelte";
  import DeliveryLine from "./DeliveryLine.svelte";
  import FileCard from "./FileCard.svelte";
  import { type Writing, contentItems, deletionItems, isText } from "./message-menu";

  interface Props {
    of: Task;
    message: Message;
    /** Whether the message's body is only the start of it. */
    cut: boolean;
    /** Whether the next message's time and marks stand for this one too. */
    continued: boolean;
    writing?: Writing;
  }

  const { of, message, cut, continued, writing }: Props = $props();
  const task = $derived(of.taskId);
  const isDeleted = $derived(message.deletedAt !== null);
  /** Whether it is Chaperone's own remark. */
  const isRemark = $derived(["rejected", "notice"].includes(message.kind) && !isDeleted);
  let loaded = $state.raw<{ text: string; editedAt: string | null } | null>(null);
  const whole = $derived(loaded?.editedAt === message.editedAt ? loaded.text : null);
  const canFormat = $derived(message.kind === "json" || !isTyped(message.author));
  let plain = $state(false);

  let menu = $state<{ openAt: (event: MouseEvent) => void }>();

  /** With text selected, the system's menu offers to copy it. */
  function rightClick(event: MouseEvent): void {
    if (!getSelection()?.toString()) menu?.openAt(event);
  }

  async function readAll(): Promise<string> {
    if (!cut) return message.body;
    const { editedAt } = message;
    loaded = { text: await call("whole_text", { task, message: message.id }), editedAt };
    return loaded.text;
  }

  const items: Item[] = $derived(
    [
      ...contentItems(of, message, readAll, writing),
      isText(message) &&
        canFormat && {
          text: plain ? "Show formatted" : "Show as plain text",
          run: () => (plain = !plain),
        },
      message.kind !== "notice" &&
        of.network === "hub" && {
          text: "What the hub sees",
          run: () => (app.dialog = { kind: "inspect", task, message: message.id }),
        },
      ...deletionItems(of, message, writing),
    ].filter((item) => item !== false),
  );
</script>

<article
  class:outgoing={message.outgoing && !isRemark}
  aria-label={isRemark ? "From Chaperone" : message.outgoing ? "From you" : "From your contact"}
>
  <div class="line">
    {#if message.kind === "rejected"}
      <div class="grow"><Note tone="danger">{message.body} None of it is shown.</Note></div>
    {:else if isRemark}
      <div class="grow"><Note tone="warn">{message.body}</Note></div>
    {:else}
      <div class="bubble" class:deleted={isDeleted} role="presentation" oncontextmenu={rightClick}>
        {#if message.forwarded}<p class="hint forwarded">Forwarded</p>{/if}
        {#if message.quote}
          {@const { seq, outgoing, text, edited } = message.quote}
          <button class="quoted" onclick={() => (app.selection = { kind: "task", id: task, seq })}>
            <Quote
              heading="{outgoing ? 'You' : of.contactName}{edited ? ', before an edit' : ''}"
              {text}
            />
          </button>
        {:else if message.replyTo}
          <p class="quoted"><Quote text="A message that is no longer here" /></p>
        {/if}
        {#if isDeleted}
          {message.body}
        {:else if isText(message)}
          <Prose text={whole ?? message.body} formatted={canFormat && !plain} />
          {#if cut && whole === null}<button class="link" onclick={() => background(readAll())}>
              Show all
            </button>{/if}
        {:else}
          <FileCard {task} {message} />
        {/if}
      </div>
    {/if}
    <div class="menu"><Menu bind:this={menu} label="More for this message" {items} /></div>
  </div>
  {#if !isRemark && !continued}<DeliveryLine task={of} {message} />{/if}
</article>

<style>
  article {
    display: flex;
    flex-direction: column;
    align-items: flex-start;
    gap: 2px;
  }

  .line {
    display: flex;
    align-items: center;
    gap: 2px;
    width: 100%;
  }

  .bubble {
    max-width: 82%;
    padding: 8px 13px;
    overflow: hidden;
    border-radius: 14px 14px 14px 4px;
    background: var(--sunken);
  }

  article:not(:hover, :focus-within) .menu {
    opacity: 0;
  }

  .outgoing {
    align-items: flex-end;
  }

  .outgoing .line {
    flex-direction: row-reverse;
  }

  .outgoing .bubble {
    border-radius: 14px 14px 4px;
    background: var(--accent-soft);
  }

  .line .bubble.deleted {
    border: 1px solid var(--line);
    background: none;
    color: var(--quiet);
    font-style: italic;
  }

  .forwarded {
    font-style: italic;
  }

  .quoted {
    display: flex;
    width: 100%;
    margin: 2px 0 5px;
    padding: 0;
    border: 0;
    background: none;
  }
</style>
