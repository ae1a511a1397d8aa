<!-- Chooses a contact, and one of the open tasks with them. -->
<script lang="ts">
  import { untrack } from "svelte";
  import { app } from "../lib/app.svelte";
  import { call } from "../lib/backend";
  import { focus } from "../lib/focus";
  import { nameOf } from "../lib/format";
  import { Loaded } from "../lib/loaded.svelte";
  import { CHAT_TITLE, type Recipient, isOpen } from "../lib/recipients";
  import type { Contact, Id } from "../lib/types";
  import TrustBadge from "./TrustBadge.svelte";

  const LISTED = 50;

  let { among, to = $bindable() }: { among: Contact[]; to: Recipient | null } = $props();
  const isUnchosen = untrack(() => to === null);
  const id = $derived(to?.contact ?? null);
  const contact = $derived(app.contact(id));
  const list = new Loaded(async () =>
    id === null ? null : call("task_list", { contact: id, limit: LISTED }),
  );
  const tasks = $derived.by(() => {
    const open = (list.value?.contact === id ? list.value.tasks : []).filter(isOpen);
    const named = open.map(({ taskId, title }) => ({ id: taskId, title }));
    const chosen = to?.task;
    const all = chosen && !named.some((it) => it.id === chosen.id) ? [chosen, ...named] : named;
    return all.filter((it) => it.title !== CHAT_TITLE || it.id === chosen?.id);
  });

  function chooseTask(chosen: Id): void {
    if (to) to = { contact: to.contact, task: tasks.find((it) => it.id === chosen) ?? null };
  }
</script>

<div class="pair">
  <label class="field">
    <span class="row">
      To {#if contact}<TrustBadge {contact} />{/if}
    </span>
    <select
      aria-label="To"
      {@attach isUnchosen && focus}
      bind:value={() => id ?? "", (contact: Id) => (to = { contact, task: null })}
    >
      <option value="" disabled>Choose a contact…</option>
      {#each among as it (it.agentId)}<option value={it.agentId}>{nameOf(it)}</option>{/each}
    </select>
  </label>
  <label class="field">
    <span>In</span>
    <select aria-label="In" disabled={!to} bind:value={() => to?.task?.id ?? "", chooseTask}>
      {#if to?.task?.title !== CHAT_TITLE}<option value="">{CHAT_TITLE}</option>{/if}
      {#each tasks as task (task.id)}<option value={task.id}>{task.title}</option>{/each}
    </select>
  </label>
</div>

<style>
  select {
    width: 100%;
    min-width: 0;
    text-overflow: ellipsis;
  }
</style>
