<!-- What a request holds. Words look as they will to the contact, and in the details as written. -->
<script lang="ts">
  import { size, spelled } from "../lib/format";
  import type { ApprovalKind, Field } from "../lib/types";
  import Prose from "./Prose.svelte";

  /** Facts about a file, where the other fields are someone's words. */
  const FACTS = new Set(["name", "type", "size", "read from", "SHA-256"]);

  /** The field of each kind of request that the contact's window formats. */
  const FORMATTED: Partial<Record<ApprovalKind, string>> = {
    message: "message",
    task: "description",
  };

  interface Props {
    kind: ApprovalKind;
    fields: Field[];
    showsDetails: boolean;
  }

  const { kind, fields, showsDetails }: Props = $props();
  const shown = $derived(
    fields.filter(
      ({ name, value, omitted }) => (value || omitted) && (showsDetails || name !== "SHA-256"),
    ),
  );
</script>

{#if shown.length > 0}
  <dl>
    {#each shown as { name, value, omitted }, index (index)}
      <div class:fact={FACTS.has(name)}>
        <dt class="hint" class:unseen={name === "message" && shown.length === 1}>
          <bdi>{name}</bdi>
        </dt>
        {#if name === FORMATTED[kind] && !showsDetails}
          <dd><Prose text={spelled(value)} formatted /></dd>
        {:else}
          <dd class="words" class:mono={name === "SHA-256" || name === "content"}>
            {spelled(value)}
          </dd>
        {/if}
        {#if omitted > 0}<dd class="hint">And {size(omitted)} more.</dd>{/if}
      </div>
    {/each}
  </dl>
{/if}

<style>
  dl {
    position: relative;
    display: grid;
    grid-template-columns: minmax(0, 1fr);
    gap: 6px;
    padding: 9px 12px;
    border-radius: 8px;
    background: var(--sunken);
  }

  /* The card's title says that it is a message. */
  .unseen {
    position: absolute;
    clip-path: inset(50%);
  }

  dt::first-letter {
    text-transform: uppercase;
  }

  /* No column may be off the edge when the person approves. */
  dd :global(.prose table) {
    display: table;
    overflow-wrap: anywhere;
  }

  .fact {
    display: grid;
    grid-template-columns: 84px minmax(0, 1fr);
    align-items: baseline;
  }

  .mono {
    font-size: 12.5px;
  }
</style>
