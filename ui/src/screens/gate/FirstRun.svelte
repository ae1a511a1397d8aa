<script lang="ts">
  import type { Snippet } from "svelte";
  import { Attempt } from "../../lib/attempt.svelte";
  import { call } from "../../lib/backend";
  import { focus } from "../../lib/focus";
  import { NewHub, NewLevel } from "../../lib/forms.svelte";
  import type { HubChoice } from "../../lib/types";
  import Choice from "../../parts/Choice.svelte";
  import Gate from "../../parts/Gate.svelte";
  import HubFields from "../../parts/HubFields.svelte";
  import LevelFields from "../../parts/LevelFields.svelte";
  import ProblemNote from "../../parts/ProblemNote.svelte";

  const { others }: { others: Snippet } = $props();
  const [joined, level] = [new NewHub(), new NewLevel()];
  const settingUp = new Attempt(joined, level);
  let name = $state("");
  let where = $state<HubChoice["kind"]>("host");

  async function setUp(): Promise<void> {
    const hub: HubChoice =
      where === "host" ? { kind: "host", port: null, shared: false } : joined.read();
    await call("create", { name, hub, protection: level.readUnlessDefault() });
  }
</script>

<Gate
  title="Welcome to Chaperone"
  lead="Tasks, messages and files that only you and your contact can read."
>
  <form class="stack" onsubmit={settingUp.submit(setUp)}>
    <label class="field">
      <span>Your name</span>
      <input
        bind:value={name}
        placeholder="What your contacts will see"
        dir="auto"
        {@attach focus}
      />
    </label>

    <Choice
      legend="The hub that carries your encrypted messages"
      bind:value={where}
      options={[
        {
          value: "host",
          title: "Host a hub here",
          detail: "No server needed. It is up while Chaperone runs.",
        },
        {
          value: "join",
          title: "Join a hub",
          detail: "If someone invited you. You must both be on the same hub.",
        },
      ]}
    />
    {#if where === "join"}<HubFields of={joined} />{/if}
    <LevelFields of={level} />

    <ProblemNote problem={settingUp.problem} />
    <button class="primary" disabled={settingUp.busy || !name.trim()}>
      {settingUp.busy ? "Making your key…" : "Get started"}
    </button>
  </form>
  {@render others()}
</Gate>
