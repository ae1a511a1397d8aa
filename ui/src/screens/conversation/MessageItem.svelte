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
  import DeliveryLine from "./DeliveryLine.svelte";
  import FileCard from "./FileCard.svelte";

  interface Props {
    of: Task;
    message: Message;
    /** Whether the message's body is only the start of it. */
    cut: boolean;
    /** Whether the next message's time and marks stand for this one too. */
    continued: boolean;
  }

  const { of, message, cut, continued }: Props = $props();
  const task = $derived(of.taskId);
  const isText = $derived(message.kind === "text" || message.kind === "json");
  const isOurs = $derived(message.kind === "rejected" || message.kind === "notice");
  let whole = $state<string | null>(null);
  const canFormat = $derived(message.kind === "json" || !isTyped(message.author));
  let plain = $state(false);

  let menu = $state<{ openAt: (event: MouseEvent) => void }>();

  /** With text selected, the system's menu offers to copy it. */
  function rightClick(event: MouseEvent): void {
    if (!getSelection()?.toString()) menu?.openAt(event);
  }

  async function readAll(): Promise<string> {
    return cut ? (whole ??= await call("whole_text", { task, message: message.id })) : message.body;
  }

  function remove(): void {
    const { id, delivery } = message;
    const wasSent = delivery === "sent" && !isOurs;
    app.dialog = {
      kind: "confirm",
      title: `Delete this ${message.kind === "file" ? "file" : "message"}?`,
      text: `It is deleted from this computer for good.${wasSent ? " If your contact has fetched it, they keep their copy." : ""}`,
      option: wasSent && of.network === "hub" ? "Also delete it from the hub" : undefined,
      verb: "Delete",
      run: (on_hub) => call("delete_message", { task, message: id, on_hub }),
    };
  }

  const items: Item[] = $derived(
    [
      isText && {
        text: "Copy text",
        run: () => background(readAll().then((text) => navigator.clipboard.writeText(text))),
      },
      isText &&
        canFormat && {
          text: plain ? "Show formatted" : "Show as plain text",
          run: () => (plain = !plain),
        },
      message.kind !== "notice" &&
        of.network === "hub" && {
          text: "What the hub sees",
          run: () => (app.dialog = { kind: "inspect", task, message: message.id }),
        },
      { text: "Delete…", danger: true, run: remove },
    ].filter((item) => item !== false),
  );
</script>

<article
  class:outgoing={message.outgoing && !isOurs}
  aria-label={isOurs ? "From Chaperone" : message.outgoing ? "From you" : "From your contact"}
>
  <div class="line">
    {#if message.kind === "rejected"}
      <div class="grow"><Note tone="danger">{message.body} None of it is shown.</Note></div>
    {:else if message.kind === "notice"}
      <div class="grow"><Note tone="warn">{message.body}</Note></div>
    {:else}
      <div class="bubble" role="presentation" oncontextmenu={rightClick}>
        {#if isText}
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
  {#if !isOurs && !continued}<DeliveryLine task={of} {message} />{/if}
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
</style>
