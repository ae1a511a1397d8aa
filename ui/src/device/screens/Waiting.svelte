<!-- The AI's questions, and its requests for approval. -->
<script lang="ts">
  import { shortTime } from "../../lib/format";
  import type { DeviceOverview, Id } from "../../lib/types";
  import AiQuestion from "../../parts/AiQuestion.svelte";
  import Section from "../../parts/Section.svelte";
  import { session } from "../session.svelte";
  import Row from "./Row.svelte";

  const { overview, open }: { overview: DeviceOverview; open: (kind: "request", id: Id) => void } =
    $props();
</script>

{#each overview.questions as question (question.id)}
  <AiQuestion
    {question}
    reply={(text: string) => session.call({ call: "answerAi", question: question.id, text })}
    dismiss={() => session.call({ call: "stopAi", message: question.id })}
  />
{/each}
{#if overview.requests.length > 0}
  <Section title="Your AI asks for approval">
    <div class="rows">
      {#each overview.requests as { id, summary, needsComputer, createdAt } (id)}
        <Row
          title={summary}
          detail={needsComputer ? "This one is decided on your computer" : shortTime(createdAt)}
          onclick={needsComputer ? undefined : () => open("request", id)}
        />
      {/each}
    </div>
  </Section>
{/if}
