<!-- What a request holds, letter for letter. It is never formatted, so nothing in it is hidden. -->
<script lang="ts">
  import { size, spelled } from "../../lib/format";
  import type { Field } from "../../lib/types";

  /** Facts about a file, where the other fields are someone's words. */
  const FACTS = new Set(["name", "type", "size", "read from", "SHA-256"]);

  const { fields }: { fields: Field[] } = $props();
  const shown = $derived(fields.filter((field) => field.value || field.omitted));
</script>

{#if shown.length > 0}
  <dl>
    {#each shown as { name, value, omitted }, index (index)}
      <div class:fact={FACTS.has(name)}>
        <dt class="hint"><bdi>{name}</bdi></dt>
        <dd class="words" class:mono={name === "SHA-256" || name === "content"}>
          {spelled(value)}
        </dd>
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

  dt::first-letter {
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
