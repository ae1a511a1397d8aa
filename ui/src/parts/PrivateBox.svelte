<!-- The box for writing to one's own AI. It must never look like the one for a contact. -->
<script lang="ts">
  import Icon from "./Icon.svelte";
  import MessageBox from "./MessageBox.svelte";

  interface Props {
    text: string;
    first?: boolean;
    onsend: () => unknown;
    onescape?: () => unknown;
  }

  let { text = $bindable(), first, onsend, onescape }: Props = $props();
</script>

<div class="private">
  <MessageBox
    bind:text
    label="To your AI"
    placeholder="Ask your AI, in private"
    {first}
    {onsend}
    {onescape}
  >
    {#snippet before()}<span class="row"><Icon name="spark" size={20} /></span>{/snippet}
  </MessageBox>
</div>

<style>
  .private {
    --accent: var(--private);
    --on-accent: var(--page);
    --field-line: var(--private);

    background: var(--private-soft);
  }

  span {
    height: 36px;
    color: var(--private);
  }
</style>
