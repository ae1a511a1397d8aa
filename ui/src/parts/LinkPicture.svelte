<!-- Reads an invitation from a picture of its QR code, which is chosen, dropped or pasted. -->
<script lang="ts">
  import type { Attempt } from "../lib/attempt.svelte";
  import { call, callOn } from "../lib/backend";
  import { isText, pastedPicture } from "../lib/clipboard";
  import FileButton from "./FileButton.svelte";

  const { attempt, onread }: { attempt: Attempt; onread: (link: string) => void } = $props();

  function read(link: () => Promise<string>): Promise<void> {
    return attempt.run(async () => onread(await link()));
  }

  function paste(event: ClipboardEvent): void {
    if (isText(event)) return;
    event.preventDefault();
    void read(async () => call("link_in_pasted_picture", { base64: await pastedPicture(event) }));
  }
</script>

<svelte:window onpaste={paste} />

<FileButton purpose="link_in_picture" onchoose={() => read(() => callOn("link_in_picture", {}))}>
  Picture of a QR code…
</FileButton>
