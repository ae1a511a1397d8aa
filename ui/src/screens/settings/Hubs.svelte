<script lang="ts">
  import { app } from "../../lib/app.svelte";
  import { Attempt } from "../../lib/attempt.svelte";
  import { call } from "../../lib/backend";
  import type { Item } from "../../lib/dialogs";
  import { nameOf } from "../../lib/format";
  import { usePasted } from "../../lib/joining";
  import { PasteBox } from "../../lib/pasted.svelte";
  import type { Account, Hub } from "../../lib/types";
  import HubAddress from "../../parts/HubAddress.svelte";
  import Menu from "../../parts/Menu.svelte";
  import PasteField from "../../parts/PasteField.svelte";
  import ProblemNote from "../../parts/ProblemNote.svelte";
  import Section from "../../parts/Section.svelte";
  import Setting from "../../parts/Setting.svelte";

  const { account }: { account: Account } = $props();
  const hosted = $derived(app.hubs.find((hub) => hub.hosted));
  const reach = $derived.by(() => {
    const relay = account.hosting?.relay ?? null;
    if (relay === null) return "Nobody can connect until you make an invitation.";
    if (relay === "none")
      return "They can connect from your own network, or wherever else this computer can be reached directly.";
    return `They can connect from anywhere, with ${relay === "public" ? "the public relay" : relay}.`;
  });
  const adding = new Attempt();
  let box = $state.raw(new PasteBox());
  adding.forgetOnChange(() => box.text);

  function detail({ contacts, problem, tried }: Hub): string {
    const state = problem ? `${problem.cause} ${problem.next}` : tried ? "Online" : "Connecting";
    return `${contacts === 1 ? "1 contact" : `${contacts} contacts`} · ${state}`;
  }

  function title({ url, hosted, hostedByContact }: Hub): string {
    if (!hostedByContact) return hosted ? "This computer" : url;
    const [host, ...others] = app.contacts.filter(({ hub }) => hub === url);
    return host && others.length === 0 ? `${nameOf(host)}’s computer` : "A contact’s computer";
  }

  function actions({ url, hosted, hostedByContact, default: isDefault }: Hub): Item[] {
    const items: Item[] = [];
    if (!isDefault && !hostedByContact)
      items.push({ text: "Make default", run: () => call("set_default_hub", { url }) });
    if (hosted) return items;
    items.push({ text: "Change address…", run: () => (app.dialog = { kind: "moveHub", url }) });
    if (app.hubs.length > 1) items.push({ text: "Remove…", danger: true, run: () => remove(url) });
    return items;
  }

  function remove(url: string): void {
    app.dialog = {
      kind: "confirm",
      title: "Remove this hub?",
      text: `Your account on ${url} is deleted. Its contacts and your history stay, and a new invitation brings each of them back.`,
      verb: "Remove",
      run: () => call("remove_hub", { url }),
    };
  }

  async function add(): Promise<void> {
    await usePasted(box);
    box.text = "";
  }
</script>

<p class="quiet">
  A hub carries your encrypted messages, and cannot read them. Each contact is on one hub. Your
  invitations use the default one.
</p>
<div class="rows">
  {#each app.hubs as hub (hub.url)}
    {@const items = actions(hub)}
    <Setting title={title(hub)} detail={detail(hub)}>
      {#if hub.default}<span class="pill">Default</span>{/if}
      {#if items.length > 0}<Menu label="More for {hub.url}" {items} />{/if}
    </Setting>
  {/each}
</div>
{#if hosted}
  <Section title="The hub on this computer">
    <div class="rows">
      <Setting title="Those you invite" detail={reach}>
        <button class="small" onclick={() => (app.dialog = { kind: "relay" })}>Change…</button>
      </Setting>
    </div>
    <HubAddress {account} hub={hosted} />
  </Section>
{/if}
<form class="stack" onsubmit={adding.submit(add)}>
  <PasteField
    bind:box
    label="Add a hub"
    placeholder="https://hub.example.org"
    problem={adding.problem}
  />
  <ProblemNote problem={adding.problem} />
  <div class="row">
    <button disabled={adding.busy || !box.text.trim()}>
      {box.pasted?.kind === "link" ? "Join" : "Add"}
    </button>
  </div>
</form>
