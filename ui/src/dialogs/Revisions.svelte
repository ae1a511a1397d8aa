<script lang="ts">
  import { call } from "../lib/backend";
  import { time } from "../lib/format";
  import { Loaded } from "../lib/loaded.svelte";
  import type { Id, Message, Revision } from "../lib/types";
  import Loading from "../parts/Loading.svelte";
  import Dialog from "./Dialog.svelte";

  const { task, message }: { task: Id; message: Message } = $props();
  const loaded = new Loaded(() => call("revisions", { task, message: message.id }), { live: true });
</script>

<Dialog title="Edit history" wide>
  <Loading of={loaded}>
    {#snippet children(revisions: Revision[])}
      <ol class="rows">
        {#each [...revisions].reverse() as { text, writtenAt }, index (revisions.length - index)}
          <li>
            <p class="hint">
              {index === revisions.length - 1 ? "First written" : "Edited"}
              <time datetime={writtenAt}>{time(writtenAt)}</time>
            </p>
            <p class="words">{text}</p>
          </li>
        {/each}
      </ol>
    {/snippet}
  </Loading>
</Dialog>
