<!-- The scrolling part of a conversation. It loads more near either edge, and keeps its place. -->
<script lang="ts">
  import { untrack } from "svelte";
  import { isContinuedBy } from "../../lib/delivery";
  import type { Thread } from "../../lib/thread.svelte";
  import type { Page } from "../../lib/types";
  import Icon from "../../parts/Icon.svelte";
  import Drafts from "./Drafts.svelte";
  import type { Writing } from "./message-menu";
  import MessageItem from "./MessageItem.svelte";
  import TaskCard from "./TaskCard.svelte";

  /** Within this many pixels of the end, the view follows new messages. */
  const NEAR_END = 8;
  /** Within this many of an edge, more are loaded. */
  const NEAR_EDGE = 300;

  interface Props {
    thread: Thread;
    page: Page;
    seq?: number;
    writing?: Writing;
  }

  const { thread, page, seq, writing }: Props = $props();
  const firstUnread = untrack(
    () => page.messages.find((it) => !it.outgoing && it.seq > page.readThrough)?.seq,
  );
  let following = $state(untrack(() => seq === undefined));
  let scroller: HTMLElement;
  let lastTop = 0;
  /** A message on screen and its distance from the top, which stays as the list changes around it. */
  let anchor: { item: Element; top: number } | null = null;

  export function toEnd(): void {
    following = true;
    thread.showEnd();
    settle();
  }

  function settle(): void {
    if (following) scroller.scrollTop = scroller.scrollHeight;
    else if (anchor?.item.isConnected)
      scroller.scrollTop += anchor.item.getBoundingClientRect().top - anchor.top;
    lastTop = scroller.scrollTop;
    if (!following) extend();
  }

  const toBottom = (): number => scroller.scrollHeight - scroller.scrollTop - scroller.clientHeight;

  function extend(): void {
    if (scroller.scrollTop < NEAR_EDGE && page.earlier !== null) thread.showEarlier();
    else if (toBottom() < NEAR_EDGE) thread.showLater();
  }

  function mark(): void {
    const edge = scroller.getBoundingClientRect().top;
    const item = [...scroller.querySelectorAll(".item")].find(
      (it) => it.getBoundingClientRect().bottom > edge,
    );
    anchor = item ? { item, top: item.getBoundingClientRect().top } : null;
  }

  function scrolled(): void {
    // Our own scrolling is not the person's.
    if (scroller.scrollTop === lastTop) return;
    // Only moving up counts as leaving: the list can grow between our scroll and its event.
    following =
      (toBottom() < NEAR_END && !page.later) || (following && scroller.scrollTop > lastTop);
    lastTop = scroller.scrollTop;
    mark();
    if (following) {
      thread.showEnd();
    } else {
      thread.hold();
      extend();
    }
  }

  function watch(element: HTMLElement): () => void {
    scroller = element;
    untrack(start);
    const observer = new ResizeObserver(settle);
    for (const part of [element, ...element.children]) observer.observe(part);
    return () => observer.disconnect();
  }

  /** Starts at what was searched for, or at the first unread message if more than a screenful is new. */
  function start(): void {
    const target = scroller.querySelector<HTMLElement>(seq === undefined ? ".new" : ".found");
    if (!target || (following && scroller.scrollHeight - target.offsetTop < scroller.clientHeight))
      return;
    following = false;
    thread.hold();
    anchor = { item: target, top: scroller.getBoundingClientRect().top + 60 };
  }

  // A full list that moves on by some messages may keep its height.
  $effect(() => {
    if (page.messages.length > 0) untrack(settle);
  });
</script>

<div class="frame">
  <!-- svelte-ignore a11y_no_noninteractive_tabindex (the keyboard must be able to scroll it) -->
  <div
    class="scroller"
    role="region"
    aria-label="Conversation"
    tabindex="0"
    data-region
    onscroll={scrolled}
    {@attach watch}
  >
    <div class="thread">
      {#if page.earlier === null}
        <TaskCard task={page.task} />
      {:else}
        <button
          class="small more"
          onclick={() => {
            following = false;
            mark();
            thread.showEarlier();
          }}
        >
          Earlier messages
        </button>
      {/if}
      <div role="log" aria-label="Messages">
        {#each page.messages as message, index (message.seq)}
          {@const next = page.messages[index + 1]}
          {@const continued = next?.seq !== firstUnread && isContinuedBy(message, next)}
          <div class="item" class:continued class:found={message.seq === seq}>
            {#if message.seq === firstUnread}<p class="new">New</p>{/if}
            <MessageItem
              of={page.task}
              {message}
              cut={page.cut.includes(message.seq)}
              {continued}
              {writing}
            />
          </div>
        {/each}
      </div>
      {#if !page.later}<Drafts task={page.task.taskId} />{/if}
    </div>
  </div>
  {#if !following && (page.later || page.messages.length > 5)}
    <button
      class="icon latest"
      title="Go to the latest"
      aria-label="Go to the latest"
      onclick={toEnd}
    >
      <Icon name="down" size={18} />
    </button>
  {/if}
</div>

<style>
  .frame {
    position: relative;
    flex: 1;
    min-height: 0;
  }

  .scroller {
    position: absolute;
    inset: 0;
    overflow-y: auto;
    overflow-anchor: none;
    outline-offset: -2px;
  }

  .thread {
    display: grid;
    grid-template-columns: minmax(0, 1fr);
    gap: 10px;
    max-width: 860px;
    margin: auto;
    padding: 16px 20px;
  }

  .more {
    margin: auto;
  }

  .item {
    margin-inline: -8px;
    padding: 4px 8px;
    border-radius: 10px;
  }

  .continued {
    margin-bottom: -5px;
  }

  .found {
    background: var(--warn-soft);
  }

  .new {
    display: flex;
    align-items: center;
    gap: 8px;
    margin-bottom: 6px;
    color: var(--accent);
    font-size: 12px;
    font-weight: 600;
  }

  .new::before,
  .new::after {
    flex: 1;
    border-top: 1px solid var(--line);
    content: "";
  }

  .latest {
    position: absolute;
    right: 20px;
    bottom: 12px;
    border-radius: 50%;
    box-shadow: var(--shadow);
  }
</style>
