<script lang="ts">
  import { untrack } from "svelte";
  import { Attempt } from "../lib/attempt.svelte";
  import { usePasted } from "../lib/joining";
  import { PasteBox } from "../lib/pasted.svelte";
  import LinkPicture from "../parts/LinkPicture.svelte";
  import PasteField from "../parts/PasteField.svelte";
  import ProblemNote from "../parts/ProblemNote.svelte";
  import Dialog from "./Dialog.svelte";

  const VERBS = { link: "Join", code: "Pair", address: "Add this hub" };

  const { text }: { text?: string } = $props();
  let box = $state.raw(new PasteBox(untrack(() => text)));
  const joining = new Attempt();
  const reading = new Attempt();
  for (const attempt of [joining, reading]) attempt.forgetOnChange(() => box.text);
</script>

<Dialog title="Use an invitation">
  <form class="stack" onsubmit={joining.submit(() => usePasted(box))}>
    <PasteField
      bind:box
      label="Their link"
      placeholder="Paste the link, or the whole message"
      problem={joining.problem}
      focused
    />
    <ProblemNote problem={reading.problem ?? joining.problem} />
    <div class="row end">
      {#if box.pasted?.kind !== "link"}
        <LinkPicture attempt={reading} onread={(link: string) => (box.text = link)} />
      {/if}
      <button class="primary" disabled={joining.busy || !box.text.trim()}>
        {joining.busy ? "Joining…" : VERBS[box.pasted?.kind ?? "link"]}
      </button>
    </div>
  </form>
</Dialog>
