<script lang="ts">
  import { app } from "../../lib/app.svelte";
  import { call } from "../../lib/backend";
  import { STATUS_NAMES, isReachable, time } from "../../lib/format";
  import type { Contact, Conversation } from "../../lib/types";
  import Icon from "../../parts/Icon.svelte";
  import Note from "../../parts/Note.svelte";
  import TrustBadge from "../../parts/TrustBadge.svelte";
  import TrustNote from "../../parts/TrustNote.svelte";
  import Composer from "./Composer.svelte";
  import DeliveryLine from "./DeliveryLine.svelte";
  import MessageItem from "./MessageItem.svelte";
  import StatusBar from "./StatusBar.svelte";

  /** Within this many pixels of the end, the view follows new messages. */
  const NEAR_END = 80;

  const { conversation, contact }: { conversation: Conversation; contact: Contact | undefined } =
    $props();
  const task = $derived(conversation.taskId);
  const last = $derived(conversation.messages.at(-1)?.seq ?? 0);
  let following = true;

  $effect(() => {
    if (conversation.unread > 0) app.background(call("mark_read", { task, through: last }));
  });

  /** Keeps the end in view as messages arrive or grow, unless the person has scrolled away. */
  function follow(scroller: HTMLElement): () => void {
    const observer = new ResizeObserver(() => {
      if (following) scroller.scrollTop = scroller.scrollHeight;
    });
    for (const element of [scroller, ...scroller.children]) observer.observe(element);
    return () => observer.disconnect();
  }

  let lastTop = 0;
  function scrolled({ scrollTop, scrollHeight, clientHeight }: HTMLElement): void {
    // Only moving up counts as leaving: the list can grow between our scroll and its event.
    following =
      scrollHeight - scrollTop - clientHeight < NEAR_END || (following && scrollTop >= lastTop);
    lastTop = scrollTop;
  }
</script>

<header>
  <div class="grow">
    <h2 class="clip" title={conversation.title}><bdi>{conversation.title}</bdi></h2>
    <p class="row hint">
      <bdi class="clip">{conversation.contactName}</bdi>
      {#if contact}<TrustBadge trust={contact.trust} />{/if}
      {#if conversation.delivery !== "rejected"}<span class="status">
          {STATUS_NAMES[conversation.status]}
        </span>{/if}
    </p>
  </div>
  {#if isReachable(contact)}<StatusBar task={conversation} />{/if}
</header>
{#if contact}<TrustNote {contact} banner />{/if}

<div class="scroller" onscroll={(event) => scrolled(event.currentTarget)} {@attach follow}>
  <div class="thread">
    {#if conversation.delivery === "rejected"}
      <Note tone="danger">{conversation.problem} None of it is shown.</Note>
    {:else}
      <section>
        <p class="row hint">
          <Icon name="lock" size={13} />
          <span>
            Encrypted task from <bdi>
              {conversation.outgoing ? "you" : conversation.contactName}
            </bdi>,
            {time(conversation.createdAt)}
          </span>
        </p>
        <p class="words">{conversation.description || conversation.title}</p>
        {#if conversation.delivery === "queued" || conversation.delivery === "failed"}
          <DeliveryLine {task} item={conversation} />
        {/if}
      </section>
    {/if}
    <div role="log" aria-label="Messages">
      {#each conversation.messages as message (message.seq)}
        <MessageItem {task} {message} />
      {/each}
    </div>
  </div>
</div>

{#if conversation.takesMessages && isReachable(contact)}
  <Composer {task} onsend={() => (following = true)} />
{:else if conversation.delivery !== "rejected" && !conversation.takesMessages}
  <p class="ended hint">This task has ended. To say more, start a new one.</p>
{/if}

<style>
  header {
    display: flex;
    align-items: center;
    gap: 12px;
    padding: 10px 20px;
    border-bottom: 1px solid var(--line);
  }

  .status {
    flex: none;
    padding: 0 8px;
    border-radius: 10px;
    background: var(--sunken);
    font-size: 12px;
  }

  .scroller {
    flex: 1;
    min-height: 0;
    overflow-y: auto;
  }

  .thread,
  [role="log"] {
    display: flex;
    flex-direction: column;
    gap: 10px;
  }

  .thread {
    max-width: 860px;
    margin: auto;
    padding: 16px 20px;
  }

  section {
    display: grid;
    gap: 4px;
    margin-bottom: 6px;
    padding: 11px 14px;
    border: 1px solid var(--line);
    border-radius: 12px;
  }

  section .row {
    gap: 5px;
  }

  .ended {
    padding: 16px;
    border-top: 1px solid var(--line);
    text-align: center;
  }
</style>
