<!-- Goes to a contact, a task or a screen by a few letters of its name. -->
<script lang="ts">
  import { type Selection, app } from "../lib/app.svelte";
  import { call } from "../lib/backend";
  import { arrows, focus } from "../lib/focus";
  import { fold, nameOf } from "../lib/format";
  import { Loaded } from "../lib/loaded.svelte";
  import { AI_TABS, SETTINGS_TABS } from "../lib/tabs";
  import Empty from "../parts/Empty.svelte";
  import ProblemNote from "../parts/ProblemNote.svelte";
  import TrustBadge from "../parts/TrustBadge.svelte";
  import Dialog from "./Dialog.svelte";

  interface Place {
    name: string;
    within: string;
    opens: Selection;
  }

  const SHOWN = 8;
  const SEARCHED = 30;
  const SCREENS: Place[] = [
    { name: "Inbox", within: "", opens: null },
    ...AI_TABS.map(([id, name]): Place => ({ name, within: "Your AI", opens: { kind: "ai", id } })),
    { name: "Transfers", within: "", opens: { kind: "transfers", id: "" } },
    { name: "Directory", within: "", opens: { kind: "directory", id: "" } },
    ...SETTINGS_TABS.map(([id, name]): Place => ({
      name,
      within: "Settings",
      opens: { kind: "settings", id },
    })),
    { name: "Other networks", within: "Settings", opens: { kind: "networks", id: "ace" } },
  ];

  let words = $state("");
  // The sidebar has only each contact's latest tasks.
  const found = new Loaded(() => call("search", { words, before: null, limit: SEARCHED }));
  const tasks = $derived.by((): Place[] => {
    const latest = app.lists.flatMap(({ contact: id, tasks }) => {
      const contact = app.contact(id);
      return tasks.map((task) => ({ ...task, contactName: contact ? nameOf(contact) : "" }));
    });
    const byId = new Map([...latest, ...(found.value ?? [])].map((it) => [it.taskId, it]));
    return [...byId].map(([id, it]) => ({
      name: it.title,
      within: it.contactName,
      opens: { kind: "task", id },
    }));
  });
  const contacts = $derived(
    app.contacts.map((it): Place => ({
      name: nameOf(it),
      within: "",
      opens: { kind: "contact", id: it.agentId },
    })),
  );
  const places = $derived.by(() => {
    const wanted = fold(words).split(/\s+/);
    const fits = ({ name, within }: Place): boolean =>
      wanted.every((word) => fold(`${name} ${within}`).includes(word));
    return [...contacts, ...tasks, ...SCREENS].filter(fits).slice(0, SHOWN);
  });

  function go(place: Place | undefined): void {
    if (place) [app.dialog, app.selection] = [null, place.opens];
  }

  function submit(event: Event): void {
    event.preventDefault();
    go(places[0]);
  }
</script>

<Dialog title="Jump to">
  <form class="stack" onsubmit={submit} {@attach arrows("input, button")}>
    <input
      bind:value={words}
      aria-label="A contact, a task or a screen"
      placeholder="A contact, a task or a screen"
      maxlength="250"
      spellcheck="false"
      {@attach focus}
    />
    <div class="places">
      {#each places as place, index (index)}
        {@const contact = app.contact(place.opens?.kind === "contact" ? place.opens.id : null)}
        <button type="button" class="plain" onclick={() => go(place)}>
          <bdi class="grow clip">{place.name}</bdi>
          {#if contact}<TrustBadge {contact} />{:else}<bdi class="hint clip">
              {place.within}
            </bdi>{/if}
        </button>
      {:else}
        <Empty title="Nothing has that name">To look in messages, use Search.</Empty>
      {/each}
    </div>
    <ProblemNote problem={found.problem} />
  </form>
</Dialog>

<style>
  /* As high as a full list, so that the box stays put while the person types. */
  .places {
    min-height: 296px;
  }

  button {
    display: flex;
    width: 100%;
    padding-inline: 11px;
    outline-offset: -2px;
    font-weight: 400;
    text-align: left;
  }

  /* Enter in the box goes here. */
  input:focus + .places > button:first-child {
    background-color: var(--accent-soft);
  }
</style>
