<script lang="ts">
  import { app } from "../../lib/app.svelte";
  import { call } from "../../lib/backend";
  import { isReachable, nameOf } from "../../lib/format";
  import type { Supervision } from "../../lib/types";
  import Empty from "../../parts/Empty.svelte";
  import Section from "../../parts/Section.svelte";
  import Switch from "../../parts/Switch.svelte";
  import PolicyRows from "./PolicyRows.svelte";
  import SharedFolders from "./SharedFolders.svelte";
  import Walls from "./Walls.svelte";

  const { supervision }: { supervision: Supervision } = $props();
  const contacts = $derived(app.contacts.filter(isReachable));
</script>

<p class="quiet">
  What looks like a password or a key always waits for you, whatever you choose here.
</p>

<Section title="Contacts">
  {#if contacts.length === 0}
    <Empty title="No contacts yet">
      Once you have verified someone, your AI can read from them.
    </Empty>
  {:else}
    <div class="rows">
      {#each contacts as contact (contact.agentId)}<PolicyRows
          {contact}
          title={nameOf(contact)}
        />{/each}
    </div>
  {/if}
</Section>

<Walls {supervision} />
<SharedFolders {supervision} />

<Section title="The command line">
  <div class="rows">
    <Switch
      title="Let commands read and send"
      detail="An AI with a shell can run commands too, and so go round these rules. Switch this off unless your own scripts need it."
      on={supervision.commands}
      set={(allowed: boolean) => call("allow_commands", { allowed })}
    />
  </div>
</Section>
