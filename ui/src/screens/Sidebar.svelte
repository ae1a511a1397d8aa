<script lang="ts">
  import { app } from "../lib/app.svelte";
  import { STATUS_NAMES, isReachable, nameOf } from "../lib/format";
  import type { Account, Connection, Id, Task } from "../lib/types";
  import Avatar from "../parts/Avatar.svelte";
  import Icon from "../parts/Icon.svelte";
  import Logo from "../parts/Logo.svelte";
  import TrustBadge from "../parts/TrustBadge.svelte";

  const { account, connection }: { account: Account; connection: Connection } = $props();
  const offline = $derived(connection.problem !== null && !connection.live);
  const strays = $derived(app.tasks.filter((task) => !app.contact(task.contact)));

  const isCurrent = (kind: "task" | "contact", id: Id): boolean =>
    app.selection?.kind === kind && app.selection.id === id;

  function state(task: Task): string {
    if (task.delivery === "rejected") return "Failed its checks";
    if (task.delivery === "failed") return "Not sent";
    return STATUS_NAMES[task.status];
  }
</script>

{#snippet taskList(tasks: Task[])}
  <ul>
    {#each tasks as task (task.taskId)}
      <li>
        <button
          class="plain entry task"
          aria-current={isCurrent("task", task.taskId)}
          onclick={() => app.select({ kind: "task", id: task.taskId })}
        >
          <span class="grow lines">
            <bdi class="clip" class:unread={task.unread > 0}>{task.title}</bdi>
            <span class="hint">{state(task)}</span>
          </span>
          {#if task.unread > 0}<span class="count" aria-label="{task.unread} unread">
              {task.unread}
            </span>{/if}
        </button>
      </li>
    {/each}
  </ul>
{/snippet}

<aside>
  <header class="row">
    <button class="plain brand" onclick={() => app.select(null)}>
      <Logo size={26} />Chaperone
    </button>
    <button class="small" onclick={() => (app.dialog = { kind: "pair" })}>
      <Icon name="plus" size={14} />Pair
    </button>
  </header>

  <nav aria-label="Contacts and tasks">
    {#each app.contacts as contact (contact.agentId)}
      <section>
        <div class="row contact">
          <button
            class="plain entry"
            aria-current={isCurrent("contact", contact.agentId)}
            onclick={() => app.select({ kind: "contact", id: contact.agentId })}
          >
            <Avatar name={nameOf(contact)} />
            <span class="grow lines">
              <bdi class="clip name">{nameOf(contact)}</bdi>
              <TrustBadge trust={contact.trust} />
            </span>
          </button>
          {#if isReachable(contact)}
            <button
              class="plain icon quiet"
              title="New task"
              aria-label="New task for {nameOf(contact)}"
              onclick={() => (app.dialog = { kind: "task", contact: contact.agentId })}
            >
              <Icon name="plus" />
            </button>
          {/if}
        </div>
        {@render taskList(app.tasks.filter((task) => task.contact === contact.agentId))}
      </section>
    {:else}
      <p class="hint">Your contacts and their tasks will be here.</p>
    {/each}
    {#if strays.length > 0}
      <section>
        <p class="hint">Not from a contact</p>
        {@render taskList(strays)}
      </section>
    {/if}
  </nav>

  <footer>
    <button
      class="plain entry"
      title="Your fingerprint and hub"
      onclick={() => (app.dialog = { kind: "account" })}
    >
      <Avatar name={account.name} />
      <span class="grow lines">
        <bdi class="clip name">{account.name}</bdi>
        <span class="hint clip">
          <span class="dot" class:offline></span>
          {offline ? "Offline" : "Online"} · {account.level === "keychain"
            ? "Keychain"
            : "Passphrase"}
        </span>
      </span>
    </button>
  </footer>
</aside>

<style>
  aside {
    display: flex;
    flex-direction: column;
    border-right: 1px solid var(--line);
    background: var(--side);
  }

  header {
    justify-content: space-between;
    padding: 12px 12px 8px 8px;
  }

  .brand {
    padding: 4px 9px;
    font-size: 15px;
    font-weight: 600;
  }

  nav {
    flex: 1;
    padding: 2px 8px;
    overflow-y: auto;
  }

  nav p {
    padding: 8px 10px;
  }

  section {
    margin-bottom: 8px;
  }

  .contact {
    gap: 2px;
  }

  .entry {
    flex: 1;
    gap: 10px;
    width: 100%;
    min-width: 0;
    padding: 5px 8px;
    font-weight: 400;
    line-height: 1.35;
    text-align: start;
  }

  .entry[aria-current="true"] {
    background-color: var(--accent-soft);
  }

  .task {
    padding-left: 48px;
  }

  .lines {
    display: grid;
    grid-template-columns: minmax(0, 1fr);
  }

  .name,
  .unread {
    font-weight: 600;
  }

  .count {
    min-width: 20px;
    padding: 0 6px;
    border-radius: 10px;
    background: var(--accent);
    color: var(--on-accent);
    font-size: 12px;
    font-weight: 600;
    line-height: 20px;
    text-align: center;
  }

  footer {
    padding: 8px;
    border-top: 1px solid var(--line);
  }

  .dot {
    display: inline-block;
    width: 8px;
    height: 8px;
    border-radius: 50%;
    background: var(--accent);
  }

  .offline {
    background: var(--warn);
  }
</style>
