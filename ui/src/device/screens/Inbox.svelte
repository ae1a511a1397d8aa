<script lang="ts">
  import { Attempt } from "../../lib/attempt.svelte";
  import { stateOf } from "../../lib/format";
  import type { DeviceOverview, Id } from "../../lib/types";
  import Empty from "../../parts/Empty.svelte";
  import Note from "../../parts/Note.svelte";
  import ProblemNote from "../../parts/ProblemNote.svelte";
  import Section from "../../parts/Section.svelte";
  import PauseButton from "./PauseButton.svelte";
  import Row from "./Row.svelte";
  import Screen from "./Screen.svelte";
  import Waiting from "./Waiting.svelte";

  interface Props {
    overview: DeviceOverview;
    open: (kind: "request" | "task", id: Id) => void;
  }

  const { overview, open }: Props = $props();
  const { keyChanges, questions, requests, tasks } = $derived(overview);
  const pausing = new Attempt();
</script>

<Screen title="Inbox">
  {#snippet action()}<PauseButton paused={overview.paused} attempt={pausing} />{/snippet}
  <ProblemNote problem={pausing.problem} />
  {#if overview.paused}<Note tone="warn">
      Your AI is paused. You resume it on your computer.
    </Note>{/if}
  {#each keyChanges as name, index (index)}
    <Note tone="danger">The key of <bdi>{name}</bdi> has changed. Check it on your computer.</Note>
  {/each}
  <Waiting {overview} {open} />
  {#if tasks.length > 0}
    <Section title="From your contacts">
      <div class="rows">
        {#each tasks as { contactName, task } (task.taskId)}
          <Row
            title={task.title}
            detail="{contactName} · {(task.unread > 0 && task.preview) || stateOf(task)}"
            unread={task.unread}
            onclick={() => open("task", task.taskId)}
          />
        {/each}
      </div>
    </Section>
  {/if}
  {#if [keyChanges, questions, requests, tasks].every((list) => list.length === 0)}
    <Empty title="Nothing needs you">New messages and your AI's requests will be here.</Empty>
  {/if}
</Screen>
