<script lang="ts">
  import { Attempt } from "../../lib/attempt.svelte";
  import type { DeviceOverview, Id } from "../../lib/types";
  import AiMessages from "../../parts/AiMessages.svelte";
  import Empty from "../../parts/Empty.svelte";
  import Note from "../../parts/Note.svelte";
  import PrivateBox from "../../parts/PrivateBox.svelte";
  import ProblemNote from "../../parts/ProblemNote.svelte";
  import { Live } from "../live.svelte";
  import { session } from "../session.svelte";
  import { typed } from "../typed.svelte";
  import PauseButton from "./PauseButton.svelte";
  import Screen from "./Screen.svelte";
  import Waiting from "./Waiting.svelte";

  const { overview, open }: { overview: DeviceOverview; open: (kind: "request", id: Id) => void } =
    $props();
  const conversation = new Live(() => session.call({ call: "aiConversation" }));
  const working = new Attempt();
  const box = typed("to the AI");

  const ask = (): Promise<void> =>
    working.run(() => box.send((text) => session.call({ call: "ask", text })));
  const stop = (message: Id): Promise<void> =>
    working.run(() => session.call({ call: "stopAi", message }));
</script>

<Screen title="Your AI" isLog>
  {#snippet action()}<PauseButton paused={overview.paused} attempt={working} />{/snippet}
  {#if conversation.value}
    {@const { messages, answerer } = conversation.value}
    <AiMessages {messages} {stop} />
    {#if answerer === "nobody"}
      <Note tone="warn">No AI is there to answer. You set one up on your computer.</Note>
    {:else if messages.length === 0}
      <Empty title="Ask your AI anything">
        What it drafts for a contact waits for your approval.
      </Empty>
    {/if}
  {/if}
  <Waiting {overview} {open} />
  <ProblemNote problem={working.problem ?? conversation.problem} />
  {#snippet footer()}<PrivateBox bind:text={box.text} first={false} onsend={ask} />{/snippet}
</Screen>
