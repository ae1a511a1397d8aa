<script lang="ts">
  import { call } from "../lib/backend";
  import { size } from "../lib/format";
  import { Loaded } from "../lib/loaded.svelte";
  import type { Field, Id, Inspection } from "../lib/types";
  import Empty from "../parts/Empty.svelte";
  import Loading from "../parts/Loading.svelte";
  import Dialog from "./Dialog.svelte";

  const { task, message }: { task: Id; message: Id | null } = $props();
  const inspection = new Loaded(() => call("inspect", { task, message }));

  /** Ciphertext is long, and would push what the hub can read out of sight. */
  function legibleFirst(fields: Field[]): Field[] {
    return [...fields].sort((a, b) => Number(a.value.length > 60) - Number(b.value.length > 60));
  }
</script>

{#snippet record(fields: Field[])}
  <dl>
    {#each fields as { name, value, omitted }, index (index)}
      <dt class="hint">{name}</dt>
      <dd class="words">
        {value || "(empty)"}{#if omitted > 0}<span class="hint">
            and {size(omitted)} more
          </span>{/if}
      </dd>
    {/each}
  </dl>
{/snippet}

<Dialog title="What the hub sees" wide>
  <p class="quiet">
    This is the hub's record as it is now. It shows who talks to whom, when, and how much. The rest
    is encrypted.
  </p>
  <Loading of={inspection} waiting="Asking the hub…">
    {#snippet children({ plain, hub }: Inspection)}
      <div class="sides">
        <section class="plain">
          <h3>What you and your contact read</h3>
          {@render record(plain)}
        </section>
        <section class="hub">
          <h3>What the hub holds</h3>
          {#if hub}
            {@render record(legibleFirst(hub))}
          {:else}
            <Empty title="The hub says that it has nothing">
              It has not been sent yet, or was deleted there.
            </Empty>
          {/if}
        </section>
      </div>
    {/snippet}
  </Loading>
</Dialog>

<style>
  .sides {
    display: grid;
    grid-template-columns: minmax(0, 2fr) minmax(0, 3fr);
    align-items: start;
    gap: 16px;
  }

  h3 {
    margin-bottom: 6px;
  }

  dl {
    padding: 4px 12px 10px;
    border-radius: 8px;
    background: var(--accent-soft);
  }

  dt {
    margin-top: 6px;
  }

  .hub dl {
    background: var(--sunken);
  }

  .hub dd {
    font: 12px/1.45 var(--mono);
    word-break: break-all;
  }
</style>
