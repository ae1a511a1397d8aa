<!-- Everything that needs the person, the most pressing first. -->
<script lang="ts">
  import { app } from "../../lib/app.svelte";
  import { waitingApprovals } from "../../lib/approvals";
  import { countNeeds, needs } from "../../lib/inbox";
  import { Loaded } from "../../lib/loaded.svelte";
  import DemoButton from "../../parts/DemoButton.svelte";
  import Empty from "../../parts/Empty.svelte";
  import Pane from "../../parts/Pane.svelte";
  import ProblemNote from "../../parts/ProblemNote.svelte";
  import Section from "../../parts/Section.svelte";
  import TrustNote from "../../parts/TrustNote.svelte";
  import ApprovalList from "../ai/ApprovalList.svelte";
  import Questions from "../ai/Questions.svelte";
  import InboxTasks from "./InboxTasks.svelte";

  const { doubted, undelivered, input, unread, unchecked } = $derived(needs());
  const approvals = new Loaded(waitingApprovals, { live: true });
  const waiting = $derived(approvals.value ?? []);
</script>

<Pane>
  {#snippet header()}<h1>Inbox</h1>{/snippet}
  {#if doubted.length > 0}
    <Section title="Check who this is">
      {#each doubted as contact (contact.agentId)}<TrustNote {contact} />{/each}
    </Section>
  {/if}
  <InboxTasks title="Not delivered" items={undelivered} />
  <InboxTasks title="Needs input" items={input} />
  {#if app.supervision?.questions}<Section title="Your AI has a question">
      <Questions />
    </Section>{/if}
  <ProblemNote problem={approvals.problem} />
  {#if waiting.length > 0}
    <Section title="Your AI asks for approval"><ApprovalList approvals={waiting} /></Section>
  {/if}
  <InboxTasks title="Unread" items={unread} />
  {#if unchecked.length > 0}
    <Section title="New contacts">
      {#each unchecked as contact (contact.agentId)}<TrustNote {contact} />{/each}
    </Section>
  {/if}
  {#if countNeeds() === 0}
    <Empty title="Nothing needs you">
      New messages, and whatever waits for your answer or approval, will be here.
    </Empty>
  {/if}
  <div class="row centre">
    <button onclick={() => (app.dialog = { kind: "invite" })}>Invite someone</button>
    <button onclick={() => (app.dialog = { kind: "join" })}>I was sent a link</button>
  </div>
  <div class="row centre demo"><DemoButton quiet /></div>
</Pane>

<style>
  .demo {
    margin-top: -8px;
  }
</style>
