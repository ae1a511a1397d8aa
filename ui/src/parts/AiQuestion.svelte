<!-- Something that the person's AI asks them. -->
<script lang="ts" module>
  /** What has been typed outlasts a change of screen, and not a lock. */
  const begun: Record<string, string | undefined> = {};
</script>

<script lang="ts">
  import { type Snippet, untrack } from "svelte";
  import { Attempt } from "../lib/attempt.svelte";
  import { actorName, time } from "../lib/format";
  import type { AiMessage } from "../lib/types";
  import ProblemNote from "./ProblemNote.svelte";
  import Prose from "./Prose.svelte";

  interface Props {
    question: AiMessage;
    reply: (text: string) => Promise<unknown>;
    dismiss: () => Promise<unknown>;
    /** A way to the task that it is about. */
    children?: Snippet;
  }

  const { question, reply, dismiss, children }: Props = $props();
  const sending = new Attempt();
  let text = $state(untrack(() => begun[question.id]) ?? "");
  $effect(() => void (begun[question.id] = text));
</script>

<form
  class="stack"
  aria-label="A question from your AI"
  onsubmit={sending.submit(() => reply(text))}
>
  <p class="row hint">
    <span class="grow"><bdi>{actorName(question.client ?? "")}</bdi> asks you</span>
    {@render children?.()}
    <time datetime={question.createdAt}>{time(question.createdAt)}</time>
  </p>
  {#if question.about}<p class="hint words">About <bdi>{question.about}</bdi></p>{/if}
  <Prose text={question.text} formatted />
  <div class="row">
    <input
      bind:value={text}
      aria-label="Your reply, for the AI"
      placeholder="Your reply"
      dir="auto"
    />
    <button type="button" onclick={() => sending.run(dismiss)}>Skip</button>
    <button class="primary" disabled={sending.busy || !text.trim()}>Reply</button>
  </div>
  <ProblemNote problem={sending.problem} />
</form>

<style>
  form {
    gap: 7px;
    padding: 10px 12px;
    border-radius: 12px;
    background: var(--private-soft);
  }

  .primary {
    background-color: var(--private);
    color: var(--page);
  }
</style>
