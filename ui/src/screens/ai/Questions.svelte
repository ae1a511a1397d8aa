<!-- The questions from the person's AI that wait: all of them, or those about one task. -->
<script lang="ts">
  import { app } from "../../lib/app.svelte";
  import { call } from "../../lib/backend";
  import { Loaded } from "../../lib/loaded.svelte";
  import type { Id } from "../../lib/types";
  import AiQuestion from "../../parts/AiQuestion.svelte";

  const { task }: { task?: Id } = $props();
  const all = new Loaded(async () => (app.supervision?.questions ? call("ai_questions", {}) : []));
  const questions = $derived(all.value?.filter((it) => !task || it.task === task) ?? []);
</script>

{#each questions as question (question.id)}
  {@const about = question.task}
  <AiQuestion
    {question}
    reply={(text: string) => call("answer_ai", { question: question.id, text })}
    dismiss={() => call("stop_ai", { message: question.id })}
  >
    {#if about && !task}
      <button
        type="button"
        class="link"
        onclick={() => (app.selection = { kind: "task", id: about })}
      >
        Open the task
      </button>
    {/if}
  </AiQuestion>
{/each}
