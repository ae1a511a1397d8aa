<script lang="ts">
  import { app } from "../../lib/app.svelte";
  import { call, pickFiles } from "../../lib/backend";
  import { focus } from "../../lib/focus";
  import type { Id } from "../../lib/types";
  import Icon from "../../parts/Icon.svelte";

  const { task, onsend }: { task: Id; onsend: () => void } = $props();
  const draft = $derived(app.drafts.get(task) ?? "");

  /** The box empties at once, so that typing can go on. If the text is refused, it comes back. */
  async function send(): Promise<void> {
    const [id, text] = [task, draft];
    if (!text.trim()) return;
    app.drafts.delete(id);
    onsend();
    try {
      await call("send_text", { task: id, text, wait: false });
    } catch (thrown) {
      app.drafts.set(id, text + (app.drafts.get(id) ?? ""));
      app.toast(thrown);
    }
  }

  function keydown(event: KeyboardEvent): void {
    if (event.key === "Enter" && !event.shiftKey && !event.isComposing) {
      event.preventDefault();
      void send();
    }
  }
</script>

<div class="composer row">
  <button
    class="plain icon quiet"
    title="Send a file"
    aria-label="Send a file"
    onclick={() => app.background(pickFiles(task))}
  >
    <Icon name="attach" size={20} />
  </button>
  <!-- The hidden copy of the text gives the box its height. -->
  <div class="grow box">
    <span class="words" aria-hidden="true">{draft.slice(0, 2000)}&nbsp;</span>
    <textarea
      rows="1"
      dir="auto"
      aria-label="Message"
      placeholder="Write a message, or drop a file"
      bind:value={() => draft, (text: string) => app.drafts.set(task, text)}
      onkeydown={keydown}
      {@attach focus}></textarea>
  </div>
  <button class="primary icon" aria-label="Send" disabled={!draft.trim()} onclick={send}>
    <Icon name="send" size={20} />
  </button>
</div>

<style>
  .composer {
    align-items: flex-end;
    padding: 12px 20px 12px 12px;
    border-top: 1px solid var(--line);
  }

  .box {
    display: grid;
    grid-template-columns: minmax(0, 1fr);
  }

  .box > * {
    grid-area: 1 / 1;
    max-height: 160px;
  }

  span {
    padding: 8px 12px;
    overflow: hidden;
    visibility: hidden;
  }
</style>
