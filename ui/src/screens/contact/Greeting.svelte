<!-- Writing to a contact without naming a task. -->
<script lang="ts" module>
  /** What was typed for each contact, so that looking elsewhere loses nothing. */
  const begun = $state<Record<string, string | undefined>>({});
</script>

<script lang="ts">
  import { app } from "../../lib/app.svelte";
  import { call } from "../../lib/backend";
  import { stagePasted } from "../../lib/drops.svelte";
  import { nameOf } from "../../lib/format";
  import { takesFiles } from "../../lib/recipients";
  import { toasts } from "../../lib/toasts.svelte";
  import type { Contact } from "../../lib/types";
  import AttachButtons from "../../parts/AttachButtons.svelte";
  import MessageBox from "../../parts/MessageBox.svelte";

  const { contact }: { contact: Contact } = $props();
  const key = $derived(`for ${contact.agentId}`);
  const to = $derived({ contact: contact.agentId, task: null });

  async function send(): Promise<void> {
    const [sent, text] = [key, begun[key] ?? ""];
    begun[sent] = "";
    try {
      const { taskId: id } = await call("chat_with", { contact: contact.agentId });
      await call("send_text", { task: id, text, wait: false });
      // What has been typed meanwhile goes on in the chat's own box.
      if (begun[sent]) await call("save_draft", { task: id, text: begun[sent] });
      [begun[sent], app.selection] = ["", { kind: "task", id }];
    } catch (thrown) {
      begun[sent] = text + begun[sent];
      toasts.problem(thrown);
    }
  }
</script>

<MessageBox
  bind:text={() => begun[key] ?? "", (text: string) => (begun[key] = text)}
  placeholder="Write to {nameOf(contact)}"
  onsend={send}
  onpaste={(event: ClipboardEvent) => takesFiles(contact) && stagePasted(event, to)}
>
  {#snippet before()}{#if takesFiles(contact)}<AttachButtons {to} />{/if}{/snippet}
</MessageBox>
