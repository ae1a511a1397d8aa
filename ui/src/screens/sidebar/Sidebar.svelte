<script lang="ts">
  import { app } from "../../lib/app.svelte";
  import { arrows } from "../../lib/focus";
  import type { Account, Connection } from "../../lib/types";
  import Icon from "../../parts/Icon.svelte";
  import Logo from "../../parts/Logo.svelte";
  import AiEntry from "./AiEntry.svelte";
  import ContactList from "./ContactList.svelte";
  import InboxEntry from "./InboxEntry.svelte";
  import Results from "./Results.svelte";
  import Standing from "./Standing.svelte";
  import TransfersEntry from "./TransfersEntry.svelte";

  const { account, connection }: { account: Account; connection: Connection } = $props();
  let words = $state("");
  let nav: HTMLElement;

  function keydown({ key }: KeyboardEvent): void {
    if (key === "Escape") words = "";
    if (key === "Enter") nav.querySelector("button")?.click();
  }
</script>

<aside {@attach arrows("input, nav .entry")}>
  <header class="row">
    <p class="row brand"><Logo size={24} /><span>Chaperone</span></p>
    <button
      class="plain icon quiet"
      title="Directory"
      aria-label="Directory"
      onclick={() => (app.selection = { kind: "directory", id: "" })}
    >
      <Icon name="directory" size={18} />
    </button>
    <button class="small" onclick={() => (app.dialog = { kind: "invite" })}>Invite</button>
  </header>
  <div class="search quiet" role="search">
    <Icon name="search" size={15} />
    <input
      bind:value={words}
      aria-label="Search"
      placeholder="Search"
      maxlength="250"
      spellcheck="false"
      onkeydown={keydown}
      data-region
    />
    {#if words}
      <button class="plain icon" aria-label="Clear the search" onclick={() => (words = "")}>
        <Icon name="close" size={14} />
      </button>
    {/if}
  </div>
  <nav bind:this={nav} aria-label={words.trim() ? "Search results" : "Contacts and tasks"}>
    {#if words.trim()}<Results {words} />{:else}<InboxEntry /><ContactList />{/if}
  </nav>
  <TransfersEntry />
  <AiEntry />
  <Standing {account} {connection} />
</aside>

<style>
  aside {
    display: flex;
    flex-direction: column;
    border-right: 1px solid var(--line);
    background: var(--side);
  }

  header {
    gap: 2px;
    padding: 10px 12px 6px 8px;
  }

  /* Where the name does not fit whole, it wraps out of sight. */
  .brand {
    flex: 0 1 auto;
    flex-wrap: wrap;
    justify-content: start;
    min-width: 0;
    height: 34px;
    overflow: hidden;
    margin-right: auto;
    padding: 4px 6px;
    font-size: 15px;
    font-weight: 600;
  }

  header .icon {
    padding: 5px;
  }

  .search {
    position: relative;
    display: flex;
    align-items: center;
    margin: 0 12px 8px;
  }

  .search > :global(svg) {
    position: absolute;
    left: 9px;
  }

  .search input {
    padding: 5px 30px;
    color: var(--text);
  }

  .search button {
    position: absolute;
    right: 1px;
  }

  nav {
    flex: 1;
    padding: 2px 8px;
    overflow-y: auto;
  }
</style>
