<script lang="ts">
  import { app } from "../lib/app.svelte";
  import { Attempt } from "../lib/attempt.svelte";
  import { call } from "../lib/backend";
  import { isReachable } from "../lib/format";
  import { type Recipient, takesFiles, taskFor } from "../lib/recipients";
  import type { Id, Message } from "../lib/types";
  import ProblemNote from "../parts/ProblemNote.svelte";
  import Quote from "../parts/Quote.svelte";
  import RecipientFields from "../parts/RecipientFields.svelte";
  import Dialog from "./Dialog.svelte";

  const { task, message }: { task: Id; message: Message } = $props();
  const isFile = $derived(message.kind === "file");
  let to = $state.raw<Recipient | null>(null);
  const sending = new Attempt();

  async function send(): Promise<void> {
    if (!to) return;
    const id = await taskFor(to);
    await call("forward_message", { task, message: message.id, to_task: id, wait: false });
    [app.dialog, app.selection] = [null, { kind: "task", id }];
  }
</script>

<Dialog title="Forward this {isFile ? 'file' : 'message'}">
  <form class="stack" onsubmit={sending.submit(send)}>
    <Quote text={message.file?.name ?? message.body} />
    <RecipientFields among={app.contacts.filter(isFile ? takesFiles : isReachable)} bind:to />
    <ProblemNote problem={sending.problem} />
    <div class="row">
      <p class="grow hint">They are not told whom it is from.</p>
      <button class="primary" disabled={!to || sending.busy}>Forward</button>
    </div>
  </form>
</Dialog>
