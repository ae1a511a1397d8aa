<script lang="ts">
  import { app } from "../../lib/app.svelte";
  import { Attempt } from "../../lib/attempt.svelte";
  import { call, callOn } from "../../lib/backend";
  import { isReachable, nameOf } from "../../lib/format";
  import type { Supervision } from "../../lib/types";
  import Empty from "../../parts/Empty.svelte";
  import FileButton from "../../parts/FileButton.svelte";
  import ProblemNote from "../../parts/ProblemNote.svelte";
  import Section from "../../parts/Section.svelte";
  import Switch from "../../parts/Switch.svelte";
  import PolicyRows from "./PolicyRows.svelte";

  const { supervision }: { supervision: Supervision } = $props();
  const contacts = $derived(app.contacts.filter(isReachable));
  const sharing = new Attempt();
</script>

<p class="quiet">
  What looks like a password or a key always waits for you, whatever you choose here.
</p>

<Section title="Contacts">
  {#if contacts.length === 0}
    <Empty title="No contacts yet">
      Once you have verified someone, a model can read from them.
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

<Section title="Shared folders">
  <div class="rows">
    {#each supervision.folders as folder (folder)}
      <div class="row">
        <p class="grow"><bdi>{folder}</bdi></p>
        <button
          class="small"
          aria-label="Stop sharing {folder}"
          onclick={() => sharing.run(() => call("unshare_folder", { folder }))}
        >
          Stop sharing
        </button>
      </div>
    {/each}
    <div class="row">
      <p class="grow hint">
        Where you let a model run, it can send files from these. For any other file, you are asked.
      </p>
      <FileButton
        purpose="share_folder"
        onchoose={() => sharing.run(() => callOn("share_folder", {}))}
      >
        Share a folder…
      </FileButton>
    </div>
  </div>
  <ProblemNote problem={sharing.problem} />
</Section>

<Section title="The command line">
  <div class="rows">
    <Switch
      title="Let commands read and send"
      detail="A model with a shell can run commands too, and so go round these rules. Switch this off unless your own scripts need it."
      on={supervision.commands}
      set={(allowed: boolean) => call("allow_commands", { allowed })}
    />
  </div>
</Section>
