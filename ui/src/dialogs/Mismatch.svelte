<!-- What to do when two people's screens differ. -->
<script lang="ts">
  import { app } from "../lib/app.svelte";
  import { Attempt } from "../lib/attempt.svelte";
  import { call } from "../lib/backend";
  import { focus } from "../lib/focus";
  import { nameOf } from "../lib/format";
  import type { Contact } from "../lib/types";
  import Note from "../parts/Note.svelte";
  import ProblemNote from "../parts/ProblemNote.svelte";
  import Dialog from "./Dialog.svelte";

  const { contact }: { contact: Contact } = $props();
  const blocking = new Attempt();

  async function block(): Promise<void> {
    await call("block", { contact: contact.agentId });
    app.dialog = null;
  }
</script>

<Dialog title="This may not be {nameOf(contact)}">
  <Note tone="danger">
    Someone may be between you, and reading what you write. Send nothing private. Your AI has no
    access to them until you change that on their page.
  </Note>
  <ol>
    <li>Make sure that each of you has opened the other's check, and compare once more.</li>
    <li>If the screens still differ, block this contact. Your history stays.</li>
    <li>
      Tell them by phone or in person. Then send them a new invitation, by a way that you trust.
    </li>
  </ol>
  <ProblemNote problem={blocking.problem} />
  <div class="row end">
    <button
      onclick={() => (app.dialog = { kind: "check", contact: contact.agentId })}
      {@attach focus}
    >
      Compare again
    </button>
    <button class="primary danger" disabled={blocking.busy} onclick={() => blocking.run(block)}>
      Block this contact
    </button>
  </div>
</Dialog>

<style>
  ol {
    display: grid;
    gap: 6px;
    padding-inline-start: 22px;
    list-style: decimal;
  }
</style>
