<script lang="ts">
  import { call } from "../../lib/backend";
  import { time } from "../../lib/format";
  import { Loaded } from "../../lib/loaded.svelte";
  import type { Id, TrustChange } from "../../lib/types";
  import Digits from "../../parts/Digits.svelte";
  import Loading from "../../parts/Loading.svelte";
  import Section from "../../parts/Section.svelte";

  const { id }: { id: Id } = $props();
  const history = new Loaded(() => call("trust_history", { contact: id }), { live: true });
</script>

{#if history.value?.length !== 0}
  <Section title="Trust history">
    <Loading of={history}>
      {#snippet children(changes: TrustChange[])}
        <ol class="rows">
          {#each changes as { event, text, at, fingerprint }, index (changes.length - index)}
            <li>
              <p class="row">
                <span class="grow">{event === "firstSeen" ? "Added" : text}</span><time
                  class="hint"
                  datetime={at}
                >
                  {time(at)}
                </time>
              </p>
              {#if fingerprint}<Digits {fingerprint} />{/if}
            </li>
          {/each}
        </ol>
      {/snippet}
    </Loading>
  </Section>
{/if}
