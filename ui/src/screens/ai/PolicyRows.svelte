<!-- How far models may go with one contact. -->
<script lang="ts">
  import { call } from "../../lib/backend";
  import type { Contact, Policy } from "../../lib/types";
  import Select from "../../parts/Select.svelte";

  const POLICIES: [Policy, string][] = [
    ["off", "No AI access"],
    ["askAlways", "AI asks before it reads"],
    ["askToSend", "AI drafts, I approve"],
    ["run", "AI replies by itself"],
  ];
  const MEANINGS: Record<Policy, string> = {
    off: "Nothing passes between them and your AI.",
    askAlways: "You approve what your AI reads, and what it sends.",
    askToSend: "Your AI reads by itself. You approve what it sends.",
    run: "Your AI reads and sends by itself.",
  };
  const BUDGETS = [5, 20, 60, 200];

  const { contact, title }: { contact: Contact; title: string } = $props();
  const budget = $derived(contact.repliesPerHour);
  // The command line can set any number.
  const budgets = $derived(
    [...new Set([...BUDGETS, budget ?? 5])]
      .sort((a, b) => a - b)
      .map((it): [number, string] => [it, `${it}`]),
  );
  const caveat = $derived.by(() => {
    if (contact.trust === "verified") return "";
    return contact.policy === "off"
      ? " They are not verified."
      : " Take care: they are not verified.";
  });

  const set = (policy: Policy, replies_per_hour: number | null): Promise<unknown> =>
    call("set_policy", { contact: contact.agentId, policy, replies_per_hour });
</script>

<div class="stack">
  <Select
    {title}
    detail={MEANINGS[contact.policy] + caveat}
    options={POLICIES}
    value={contact.policy}
    set={(policy: Policy) => set(policy, null)}
  />
  {#if budget !== null}
    <Select
      title="Replies an hour"
      detail="Past that, you are asked."
      options={budgets}
      value={budget}
      set={(count: number) => set("run", count)}
    />
  {/if}
</div>

<style>
  div {
    gap: 8px;
  }
</style>
