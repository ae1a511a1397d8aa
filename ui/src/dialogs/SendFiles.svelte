<!-- What has been dropped, picked or pasted. Nothing goes until the person has seen to whom. -->
<script lang="ts">
  import { untrack } from "svelte";
  import { app } from "../lib/app.svelte";
  import { Attempt } from "../lib/attempt.svelte";
  import { type StagedFile, call, discardStaged, sendStaged } from "../lib/backend";
  import { drops } from "../lib/drops.svelte";
  import { focus } from "../lib/focus";
  import { size } from "../lib/format";
  import { type Recipient, takesFiles, taskFor } from "../lib/recipients";
  import { background } from "../lib/toasts.svelte";
  import Icon from "../parts/Icon.svelte";
  import Picture from "../parts/Picture.svelte";
  import ProblemNote from "../parts/ProblemNote.svelte";
  import RecipientFields from "../parts/RecipientFields.svelte";
  import Dialog from "./Dialog.svelte";

  interface Props {
    /** What it opens with. */
    first: { to: Recipient | null; files: StagedFile[]; picture?: string };
  }

  const { first }: Props = $props();
  let to = $state.raw(untrack(() => first.to));
  let files = $state.raw(untrack(() => first.files));
  let picture = $state(untrack(() => first.picture));
  let caption = $state("");
  const count = $derived(files.length + (picture === undefined ? 0 : 1));
  const sending = new Attempt();
  sending.forgetOnChange(() => to);

  $effect(() => {
    drops.addMore = (more) => (files = [...files, ...more]);
    return () => {
      drops.addMore = null;
      background(discardStaged(files));
    };
  });

  function remove(file: StagedFile): void {
    files = files.filter((it) => it !== file);
    sending.problem = null;
    background(discardStaged([file]));
    if (count === 0) app.dialog = null;
  }

  /** If one is refused, it and those after it stay, so that none is sent twice or forgotten. */
  async function send(): Promise<void> {
    if (!to) return;
    const task = await taskFor(to);
    if (picture !== undefined) await call("send_picture", { task, base64: picture });
    picture = undefined;
    for (const file of files) {
      await sendStaged(task, file);
      files = files.filter((it) => it !== file);
    }
    if (caption.trim()) await call("send_text", { task, text: caption, wait: false });
    [app.dialog, app.selection] = [null, { kind: "task", id: task }];
  }
</script>

<Dialog title={count > 1 ? `Send these ${count} items?` : "Send this?"}>
  <form class="stack" onsubmit={sending.submit(send)}>
    {#if picture !== undefined}<Picture base64={picture} name="The pasted picture" small />{/if}
    {#if files.length > 0}
      <ul class="rows">
        {#each files as file (file.id)}
          <li class="row">
            <Icon name={file.size === null ? "folder" : "file"} size={18} />
            <p class="grow words">{file.name}</p>
            <span class="hint">{file.size === null ? "Folder" : size(file.size)}</span>
            <button
              type="button"
              class="plain icon quiet"
              aria-label="Leave out {file.name}"
              disabled={sending.busy}
              onclick={() => remove(file)}
            >
              <Icon name="close" size={14} />
            </button>
          </li>
        {/each}
      </ul>
    {/if}
    <RecipientFields among={app.contacts.filter(takesFiles)} bind:to />
    <label class="field">
      <span>Caption (optional)</span>
      <input bind:value={caption} dir="auto" {@attach first.to !== null && focus} />
    </label>
    <ProblemNote problem={sending.problem} />
    <div class="row end">
      <button type="button" disabled={sending.busy} onclick={() => (app.dialog = null)}>
        Cancel
      </button>
      <button class="primary" disabled={!to || sending.busy}>Send</button>
    </div>
  </form>
</Dialog>

<style>
  ul {
    max-height: 190px;
    overflow-y: auto;
  }

  li {
    padding: 4px 6px 4px 12px;
  }
</style>
