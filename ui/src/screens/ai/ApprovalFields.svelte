<!-- What a request holds. Words for a contact look as they will on that contact's screen. -->
<script lang="ts">
  import { size, spelled } from "../../lib/format";
  import type { ApprovalKind, Field } from "../../lib/types";
  import Prose from "../../parts/Prose.svelte";

  /** Facts about a file, where the other fields are someone's words. */
  const FACTS = new Set(["name", "type", "size", "read from", "SHA-256"]);

  /** The field of each kind of request that the contact's window formats. */
  const FORMATTED: Partial<Record<ApprovalKind, string>> = {
    message: "message",
    task: "description",
  };

  const { kind, fields }: { kind: ApprovalKind; fields: Field[] } = $props();
  let plain = $state(false);
  const shown = $derived(fields.filter((field) => field.value || field.omitted));
</script>

{#if shown.length > 0}
  <dl>
    {#each shown as { name, value, omitted }, index (index)}
      <div class:fact={FACTS.has(name)}>
        {#if name === FORMATTED[kind]}
          <dt class="row hint">
            <bdi class="grow">{name}</bdi>
            <button
              type="button"
              class="link"
              aria-pressed={plain}
              onclick={() => (plain = !plain)}
            >
              Plain text
            </button>
          </dt>
          <dd><Prose text={spelled(value)} formatted={!plain} /></dd>
        {:else}
          <dt class="hint"><bdi>{name}</bdi></dt>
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
    display: grid;
    grid-template-columns: minmax(0, 1fr);
    gap: 6px;
    padding: 9px 12px;
    border-radius: 8px;
    background: var(--sunken);
  }

  dt::first-letter,
  dt > .grow::first-letter {
    text-transform: uppercase;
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
