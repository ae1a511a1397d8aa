<!-- The main conversation with the person's AI, with the drafts that come of it. -->
<script lang="ts">
  import { app } from "../../lib/app.svelte";
  import { waitingApprovals } from "../../lib/approvals";
  import type { Asking } from "../../lib/asking.svelte";
  import { Loaded } from "../../lib/loaded.svelte";
  import type { AiConversation } from "../../lib/types";
  import AiMessages from "../../parts/AiMessages.svelte";
  import Empty from "../../parts/Empty.svelte";
  import Loading from "../../parts/Loading.svelte";
  import Section from "../../parts/Section.svelte";
  import ApprovalList from "./ApprovalList.svelte";
  import NoAi from "./NoAi.svelte";
  import Questions from "./Questions.svelte";

  const { asking }: { asking: Asking } = $props();
  const approvals = new Loaded(waitingApprovals, { live: true });

  function clear(): void {
    app.dialog = {
      kind: "confirm",
      title: "Start a new conversation?",
      text: "This one is deleted, and the built-in AI forgets it.",
      verb: "Start afresh",
      run: () => asking.clear(),
    };
  }
</script>

<Loading of={asking.loaded}>
  {#snippet children({ messages, answerer }: AiConversation)}
    {#if messages.length > 0}
      <p class="row centre"><button class="link" onclick={clear}>New conversation…</button></p>
    {:else if answerer !== "nobody"}
      <Empty title="Ask your AI anything">
        For example: “What did Bob ask for this week? Draft him a reply.”
      </Empty>
    {/if}
    <AiMessages {messages} stop={(id: string) => asking.stop(id)} />
    {#if answerer === "nobody" && !approvals.value?.length}<NoAi />{/if}
  {/snippet}
</Loading>
<Questions />
{#if approvals.value?.length}
  <Section title="Waiting for your approval"><ApprovalList approvals={approvals.value} /></Section>
{/if}
