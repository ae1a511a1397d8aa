<script lang="ts">
  import { app } from "../lib/app.svelte";
  import { Attempt } from "../lib/attempt.svelte";
  import { call } from "../lib/backend";
  import { focus } from "../lib/focus";
  import { nameOf } from "../lib/format";
  import type { Contact } from "../lib/types";
  import ProblemNote from "../parts/ProblemNote.svelte";
  import TrustBadge from "../parts/TrustBadge.svelte";
  import Dialog from "./Dialog.svelte";

  const { contact }: { contact: Contact } = $props();
  const creating = new Attempt();
  let title = $state("");
  let description = $state("");

  async function create(): Promise<void> {
    const task = await call("create_task", {
      contact: contact.agentId,
      title,
      description,
      wait: false,
    });
    app.dialog = null;
    await app.select({ kind: "task", id: task.taskId });
  }
</script>

<Dialog title="New task for {nameOf(contact)}">
  <form class="stack" onsubmit={creating.submit(create)}>
    <label class="field">
      <span>Title</span>
      <input bind:value={title} dir="auto" {@attach focus} />
    </label>
    <label class="field">
      <span>Description (optional)</span>
      <textarea rows="5" bind:value={description} dir="auto"></textarea>
    </label>
    <ProblemNote problem={creating.problem} />
    <div class="row">
      <TrustBadge trust={contact.trust} />
      <span class="grow hint">The hub sees neither field.</span>
      <button class="primary" disabled={creating.busy || !title.trim()}>Send task</button>
    </div>
  </form>
</Dialog>
