<script lang="ts">
  import { app } from "../lib/app.svelte";
  import DemoButton from "../parts/DemoButton.svelte";
  import Logo from "../parts/Logo.svelte";

  const awaited = $derived(app.joins.find(({ state }) => state !== "failed"));
</script>

<section class="stack">
  <div><Logo size={72} /></div>
  {#if !awaited}
    <h1>Add your first contact</h1>
    <p class="quiet">Send them a link. When they open it, you can exchange tasks and files.</p>
  {:else}
    <h1>You are joining <bdi>{awaited.name}</bdi></h1>
    <p class="quiet">Leave Chaperone running. They appear on the left once they can be reached.</p>
  {/if}
  <button class:primary={!awaited} onclick={() => (app.dialog = { kind: "invite" })}>
    Invite someone
  </button>
  <button onclick={() => (app.dialog = { kind: "join" })}>I was sent a link</button>
  <DemoButton />
  <button class="link" onclick={() => (app.dialog = { kind: "shortcuts" })}>
    Keyboard shortcuts
  </button>
</section>

<style>
  section {
    width: 340px;
    margin: auto;
    gap: 10px;
    text-align: center;
    overflow-wrap: anywhere;
  }

  .link {
    margin: 6px auto 0;
  }

  p {
    margin-bottom: 8px;
  }
</style>
