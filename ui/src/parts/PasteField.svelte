<!-- Takes a link, a code or an address. For a link, it shows who invites and what will be contacted. -->
<script lang="ts">
  import { focus } from "../lib/focus";
  import type { PasteBox } from "../lib/pasted.svelte";
  import type { Problem } from "../lib/types";
  import Avatar from "./Avatar.svelte";
  import Note from "./Note.svelte";
  import PlainHttp from "./PlainHttp.svelte";
  import ProblemNote from "./ProblemNote.svelte";

  interface Props {
    box: PasteBox;
    label: string;
    placeholder: string;
    /** How the last attempt failed. */
    problem: Problem | null;
    focused?: boolean;
  }

  const { box = $bindable(), label, placeholder, problem, focused = false }: Props = $props();
  const link = $derived(box.pasted?.kind === "link" ? box.pasted : null);
</script>

{#if link}
  <div class="row invitation">
    <Avatar name={link.name} size={40} />
    <div class="grow">
      <p><strong><bdi>{link.name}</bdi></strong> invites you</p>
      <p class="hint">Chaperone will contact {link.host}</p>
    </div>
    <button type="button" class="plain small" onclick={() => (box.text = "")}>Clear</button>
  </div>
  <p class="hint">
    Anyone can put any name in a link. Join only if you trust the way that it came to you.
  </p>
  {#if link.moves}
    <Note tone="warn">
      This moves your contact <bdi>{link.moves}</bdi>, and your tasks with them. Join only if you
      expected that.
    </Note>
  {/if}
{:else}
  <label class="field">
    <span>{label}</span>
    <input
      bind:value={box.text}
      {placeholder}
      spellcheck="false"
      autocomplete="off"
      {@attach focused && focus}
    />
  </label>
{/if}
<!-- Once it has been tried, the form says why that failed. -->
<ProblemNote problem={problem ? null : box.fault} />
{#if link?.plainHttp}
  <Note tone="warn">
    This link uses plain http. Others on the network could see who you talk to, though not what you
    send.
  </Note>
  <label class="row">
    <input type="checkbox" bind:checked={box.allowHttp} />Allow plain http: I trust this network
  </label>
{:else}
  <PlainHttp {problem} bind:allowed={box.allowHttp} />
{/if}

<style>
  .invitation {
    gap: 12px;
    padding: 12px 14px;
    border-radius: 10px;
    background: var(--accent-soft);
    overflow-wrap: anywhere;
  }
</style>
