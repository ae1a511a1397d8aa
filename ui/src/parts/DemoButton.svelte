<script lang="ts">
  import { app } from "../lib/app.svelte";
  import { Attempt } from "../lib/attempt.svelte";
  import { call } from "../lib/backend";
  import ProblemNote from "./ProblemNote.svelte";

  const { quiet = false }: { quiet?: boolean } = $props();
  const adding = new Attempt();

  async function add(): Promise<void> {
    const contact = await call("add_demo_contact", {});
    await call("refresh", {});
    await app.reload();
    const welcome = app.lists.find((list) => list.contact === contact.agentId)?.tasks[0];
    app.selection = welcome ? { kind: "task", id: welcome.taskId } : null;
  }
</script>

{#if !app.contacts.some((contact) => contact.demoFingerprint !== null) || adding.busy}
  <button class:link={quiet} disabled={adding.busy} onclick={() => adding.run(add)}>
    {adding.busy ? "Starting the demo contact…" : "Try it with a demo contact"}
  </button>
{/if}
<ProblemNote problem={adding.problem} />
