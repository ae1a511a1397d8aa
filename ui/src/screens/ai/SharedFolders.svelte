<!-- The folders that models may send files from. -->
<script lang="ts">
  import { Attempt } from "../../lib/attempt.svelte";
  import { call, callOn } from "../../lib/backend";
  import type { Supervision } from "../../lib/types";
  import FileButton from "../../parts/FileButton.svelte";
  import ProblemNote from "../../parts/ProblemNote.svelte";
  import Section from "../../parts/Section.svelte";

  const { supervision }: { supervision: Supervision } = $props();
  const folders = $derived([
    ...supervision.folders.map((path) => ({ path, whom: "any contact" })),
    ...supervision.contactFolders.map(({ path, contact }) => ({ path, whom: contact.name })),
  ]);
  const sharing = new Attempt();
</script>

<Section title="Shared folders">
  <div class="rows">
    {#each folders as { path, whom } (path)}
      <div class="row">
        <div class="grow">
          <p><bdi>{path}</bdi></p>
          <p class="hint">For <bdi>{whom}</bdi></p>
        </div>
        <button
          class="small"
          aria-label="Stop sharing {path}"
          onclick={() => sharing.run(() => call("unshare_folder", { folder: path }))}
        >
          Stop sharing
        </button>
      </div>
    {/each}
    <div class="row">
      <p class="grow hint">
        Where your AI replies by itself, it can send files from these. For any other file, you are
        asked. To share a folder for one contact only, use their page.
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
