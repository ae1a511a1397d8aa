<!-- Rows for keeping an AI tool, or a folder, to one contact. -->
<script lang="ts">
  import { Attempt } from "../../lib/attempt.svelte";
  import { call, callOn, choose } from "../../lib/backend";
  import { nameOf } from "../../lib/format";
  import { Loaded } from "../../lib/loaded.svelte";
  import { toasts } from "../../lib/toasts.svelte";
  import type { Contact } from "../../lib/types";
  import Note from "../../parts/Note.svelte";
  import ProblemNote from "../../parts/ProblemNote.svelte";
  import Setting from "../../parts/Setting.svelte";

  const { contact }: { contact: Contact } = $props();
  const tools = new Loaded(() => call("ai_tools", {}));
  const changing = new Attempt();
  let provider = $state("claude");
  let note = $state<string | null>(null);

  async function connect(): Promise<void> {
    if ((await choose("connect_project")) === null) return;
    const tool = await callOn("connect_project", {
      provider,
      connected: true,
      only: contact.agentId,
    });
    note = tool.note;
    toasts.say(`${tool.name} is connected for ${nameOf(contact)} only. Restart it.`);
  }

  async function share(): Promise<void> {
    const name = await choose("share_folder_for");
    if (name === null) return;
    await callOn("share_folder_for", { contact: contact.agentId });
    toasts.say(`${name} is shared for ${nameOf(contact)}. It is listed under Your AI, Rules.`);
  }
</script>

<div class="stack">
  <Setting
    title="Your AI, for them only"
    detail="In the project that you choose, it sees no other contact."
  >
    <select aria-label="Which app" bind:value={provider}>
      {#each tools.value ?? [] as tool (tool.provider)}
        <option value={tool.provider}>{tool.name}</option>
      {/each}
    </select>
    <button class="small" disabled={changing.busy} onclick={() => changing.run(connect)}>
      Connect…
    </button>
  </Setting>
  {#if note}<Note tone="warn">{note}</Note>{/if}
  <ProblemNote problem={changing.problem} />
</div>
<Setting
  title="A folder for them only"
  detail="Your AI can send them its files. For anyone else, you are asked."
>
  <button class="small" disabled={changing.busy} onclick={() => changing.run(share)}>
    Share…
  </button>
</Setting>
