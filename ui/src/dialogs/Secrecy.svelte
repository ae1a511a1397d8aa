<!-- Says what protection a conversation has, and what that is worth. -->
<script lang="ts">
  import { nameOf } from "../lib/format";
  import type { Contact, Task } from "../lib/types";
  import Dialog from "./Dialog.svelte";

  const { contact, task }: { contact: Contact; task: Task } = $props();
  const { secrecy, assurance } = $derived(task);
  const name = $derived(nameOf(contact));
</script>

<Dialog title="How this task is protected">
  <p>
    {assurance?.gives ??
      "Its title, messages and files are encrypted and signed. The hub can neither read nor forge them."}
  </p>
  {#if assurance}
    <p>{assurance.lacks}</p>
  {:else if secrecy === "standard"}
    <p>
      <strong>It has no forward secrecy.</strong> Whoever later steals your key or that of
      <bdi>{name}</bdi> can open what the hub has kept. The task's status is the hub's word.
    </p>
    <p class="quiet">Forward secrecy starts by itself once you both use Chaperone.</p>
  {:else if secrecy === "unconfirmed"}
    <p>
      <strong>Its forward secrecy is not confirmed yet.</strong> The newest keys that the hub has
      shown for <bdi>{name}</bdi> are over a week old. A thief who has copied those keys could open what
      you have written here.
    </p>
    <p class="quiet">This is usual for someone who has been away. Their answer will settle it.</p>
  {:else}
    <p>
      <strong>Each message has a key of its own,</strong> which is deleted once it is used. Whoever
      later steals your key or that of <bdi>{name}</bdi> cannot open what the hub has kept.
    </p>
    {#if secrecy === "partial"}
      <p>
        That is not so for some earlier messages here, which were sent without it or to old keys.
      </p>
    {/if}
    <p class="quiet">
      Changes of status are signed, and you are told if the hub drops or holds back a message.
    </p>
  {/if}
</Dialog>
