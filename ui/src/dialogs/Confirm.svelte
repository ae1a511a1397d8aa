<script lang="ts">
  import { app } from "../lib/app.svelte";
  import { Attempt } from "../lib/attempt.svelte";
  import type { Question } from "../lib/dialogs";
  import { focus } from "../lib/focus";
  import ProblemNote from "../parts/ProblemNote.svelte";
  import Dialog from "./Dialog.svelte";

  const { question }: { question: Question } = $props();
  const doing = new Attempt();
  let option = $state(false);
  const close = (): null => (app.dialog = null);
</script>

<Dialog title={question.title}>
  <p>{question.text}</p>
  {#if question.option}
    <label class="row"><input type="checkbox" bind:checked={option} />{question.option}</label>
  {/if}
  <ProblemNote problem={doing.problem} />
  <div class="row end">
    <button onclick={close} {@attach focus}>Not now</button>
    <button
      class="primary danger"
      disabled={doing.busy}
      onclick={() => doing.run(() => question.run(option).then(close))}
    >
      {question.verb}
    </button>
  </div>
</Dialog>
