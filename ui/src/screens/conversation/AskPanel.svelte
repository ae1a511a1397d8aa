<!-- Asking one's own AI about a task. It takes the message box's place, so only one is ever there. -->
<script lang="ts">
  import { untrack } from "svelte";
  import { app } from "../../lib/app.svelte";
  import { Asking } from "../../lib/asking.svelte";
  import { followEnd } from "../../lib/scrolling";
  import { background } from "../../lib/toasts.svelte";
  import type { AiConversation, Task } from "../../lib/types";
  import AiMessages from "../../parts/AiMessages.svelte";
  import Icon from "../../parts/Icon.svelte";
  import Loading from "../../parts/Loading.svelte";
  import Note from "../../parts/Note.svelte";
  import PrivateBox from "../../parts/PrivateBox.svelte";
  import NoAi from "../ai/NoAi.svelte";

  /** `begun` is what the person had typed in the other box. */
  const { task, begun, onclose }: { task: Task; begun: string; onclose: () => void } = $props();
  const asking = new Asking(untrack(() => task.taskId));
  untrack(() => (asking.text += begun));
  const hasAccess = $derived(app.contact(task.contact)?.policy !== "off");
</script>

<section aria-label="Private, with your AI">
  <div class="row head">
    <Icon name="lock" size={14} />
    <p class="grow clip">
      <strong>You and your AI.</strong> <bdi>{task.contactName}</bdi> does not see this.
    </p>
    {#if asking.loaded.value?.messages.length}
      <button class="plain small" onclick={() => background(asking.clear())}>Clear</button>
    {/if}
    <button class="small" onclick={onclose}>Back to the message</button>
  </div>
  <!-- svelte-ignore a11y_no_noninteractive_tabindex (the keyboard must be able to scroll it) -->
  <div class="body" role="group" aria-label="What you have asked" tabindex="0" {@attach followEnd}>
    <div class="stack">
      <Loading of={asking.loaded}>
        {#snippet children({ messages, answerer }: AiConversation)}
          <AiMessages {messages} stop={(id: string) => asking.stop(id)} />
          {#if !hasAccess}
            <Note tone="warn">
              Your AI has no access to <bdi>{task.contactName}</bdi>. You can change that on their
              page.
            </Note>
          {:else if app.supervision?.paused}
            <Note tone="warn">Your AI is paused.</Note>
          {:else if answerer === "nobody"}
            <NoAi />
          {:else}
            <div class="row">
              <button class="small" onclick={() => asking.ask("Summarise this conversation.")}>
                Summarise
              </button>
              {#if task.takesMessages}
                <button class="small" onclick={() => asking.ask("Draft a reply.")}>
                  Draft a reply
                </button>
              {/if}
            </div>
          {/if}
        {/snippet}
      </Loading>
    </div>
  </div>
  <PrivateBox bind:text={asking.text} onsend={() => asking.send()} onescape={onclose} />
</section>

<style>
  section {
    display: flex;
    flex-direction: column;
    max-height: 50%;
    border-top: 3px solid var(--private);
    background: var(--private-soft);
  }

  .head {
    gap: 6px;
    padding: 6px 20px;
    color: var(--private);
  }

  .body {
    padding: 2px 20px 10px;
    overflow-y: auto;
    outline-offset: -2px;
  }

  .stack {
    gap: 10px;
  }
</style>
