<script lang="ts">
  import { untrack } from "svelte";
  import { Attempt } from "../../lib/attempt.svelte";
  import { withTrust } from "../../lib/format";
  import type { Id } from "../../lib/types";
  import MessageBox from "../../parts/MessageBox.svelte";
  import ProblemNote from "../../parts/ProblemNote.svelte";
  import { Live } from "../live.svelte";
  import { session } from "../session.svelte";
  import { typed } from "../typed.svelte";
  import Messages from "./Messages.svelte";
  import Screen from "./Screen.svelte";

  const { task, onback }: { task: Id; onback: () => void } = $props();
  const conversation = new Live(() => session.call({ call: "conversation", task }));
  const page = $derived(conversation.value?.page);
  const sending = new Attempt();
  const box = typed(untrack(() => `in ${task}`));

  /** A task that has been answered no longer needs the person. One that is only looked at stays. */
  async function send(text: string): Promise<void> {
    const through = page?.messages.at(-1)?.seq ?? 0;
    await session.call({ call: "send", task, text });
    await session.call({ call: "markRead", task, through }).catch(() => {});
  }

  async function markRead(): Promise<void> {
    await session.call({ call: "markRead", task, through: page?.messages.at(-1)?.seq ?? 0 });
    onback();
  }
</script>

<Screen
  title={page?.task.title ?? ""}
  detail={conversation.value
    ? withTrust(conversation.value.page.task.contactName, conversation.value.isVerified)
    : undefined}
  isLog
  {onback}
>
  {#snippet action()}
    {#if page?.task.unread}<button onclick={() => sending.run(markRead)}>Mark as read</button>{/if}
  {/snippet}
  {#if page}<Messages {page} />{/if}
  <ProblemNote problem={sending.problem ?? conversation.problem} />
  {#snippet footer()}
    {#if page?.task.takesMessages}
      <MessageBox
        bind:text={box.text}
        placeholder="Write to {page.task.contactName}"
        first={false}
        onsend={() => sending.run(() => box.send(send))}
      />
    {/if}
  {/snippet}
</Screen>
