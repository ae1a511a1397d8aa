<!-- When something was written, and how far it has got. -->
<script lang="ts">
  import { call, callOn, choose } from "../../lib/backend";
  import { time } from "../../lib/format";
  import { background, toasts } from "../../lib/toasts.svelte";
  import type { Author, Message, Task } from "../../lib/types";
  import Authorship from "../../parts/Authorship.svelte";
  import Icon from "../../parts/Icon.svelte";

  interface Props {
    task: Task;
    item: Pick<Message, "delivery" | "problem" | "createdAt">;
    author?: Author | null;
    label?: string | null;
  }

  const { task, item, author = null, label = null }: Props = $props();
  const isStuck = $derived(item.problem !== null && ["queued", "failed"].includes(item.delivery));

  async function save(): Promise<void> {
    if ((await choose("save_envelopes")) === null) return;
    const [first, ...others] = await callOn("save_envelopes", { task: task.taskId });
    toasts.say(`Saved as ${first}${others.length > 0 ? `, and ${others.length} more` : ""}`);
  }
</script>

<p class="delivery row hint" class:failed={item.delivery === "failed"}>
  <Authorship {author} />
  {#if label}<span class="pill">{label}</span>{/if}
  {#if item.delivery === "failed"}
    <Icon name="alert" size={13} />
    <span>Not sent. {item.problem}</span>
    <button class="small" onclick={() => background(call("retry", { task: task.taskId }))}>
      Retry
    </button>
  {:else if item.delivery === "queued"}
    <Icon name="clock" size={13} />
    <span title={item.problem}>
      {item.problem ? "Queued" : "Sending"}{item.problem && task.network !== "hub"
        ? `. ${item.problem}`
        : ""}
    </span>
  {:else}
    <time datetime={item.createdAt}>{time(item.createdAt)}</time>
    {#if item.delivery === "sent"}<Icon name="check" size={13} />Sent{/if}
  {/if}
  {#if isStuck && task.network === "ace"}
    <button class="small" onclick={() => background(save())}>Save envelope…</button>
  {/if}
</p>

<style>
  p {
    gap: 4px;
    font-size: 11.5px;
  }

  .pill {
    font-size: inherit;
  }

  .failed {
    color: var(--danger);
  }
</style>
