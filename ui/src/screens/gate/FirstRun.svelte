<script lang="ts">
  import type { Snippet } from "svelte";
  import { app } from "../../lib/app.svelte";
  import { Attempt } from "../../lib/attempt.svelte";
  import { call } from "../../lib/backend";
  import { Refusal, asProblem } from "../../lib/problems";
  import { focus } from "../../lib/focus";
  import { NewLevel } from "../../lib/forms.svelte";
  import { PasteBox } from "../../lib/pasted.svelte";
  import { toasts } from "../../lib/toasts.svelte";
  import type { HubChoice, Problem } from "../../lib/types";
  import Gate from "../../parts/Gate.svelte";
  import LevelFields from "../../parts/LevelFields.svelte";
  import LinkPicture from "../../parts/LinkPicture.svelte";
  import PasteField from "../../parts/PasteField.svelte";
  import ProblemNote from "../../parts/ProblemNote.svelte";

  const { others }: { others: Snippet } = $props();
  const level = new NewLevel();
  let box = $state.raw(new PasteBox());
  let name = $state("");
  let advanced = $state(false);
  const settingUp = new Attempt(level, {
    heed: ({ code }: Problem): void => void (advanced ||= code === "keychainMissing"),
  });
  const reading = new Attempt();
  for (const attempt of [settingUp, reading]) attempt.forgetOnChange(() => [name, box.text]);

  $effect(() => {
    if (app.link !== null) [box.text, app.link] = [app.link, null];
  });

  /** The name field has the focus, so a link is easily pasted there. */
  async function moveLinkOutOfName(text: string): Promise<void> {
    const pasted = await call("recognise", { text }).catch(() => null);
    if (pasted?.kind === "link" && name === text) [box.text, name] = [text, ""];
  }

  async function setUp(): Promise<void> {
    const [pasted, protection] = [
      box.text.trim() ? await box.read() : null,
      level.readUnlessDefault(),
    ];
    const { text: link, allowHttp } = box;
    if (pasted?.kind === "code") {
      throw new Refusal(
        "That is a pairing code, which works only once you are set up.",
        "Ask for an invitation link, or enter the address of their hub here first.",
      );
    }
    if (pasted?.kind !== "link") {
      const hub: HubChoice = pasted
        ? { kind: "join", url: pasted.url, allowHttp }
        : { kind: "host", port: null, shared: false };
      await call("create", { name, hub, protection });
      return;
    }
    try {
      const args = { name, link, allow_http: allowHttp, protection, wait: false };
      await app.greet(await call("create_and_join", args));
    } catch (thrown) {
      // If the profile was made all the same, this screen has gone.
      await app.reload();
      if (app.status?.stage !== "ready") throw thrown;
      toasts.problem(asProblem(thrown));
    }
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
        oninput={({ currentTarget }) => moveLinkOutOfName(currentTarget.value)}
        placeholder="What your contacts will see"
        dir="auto"
        {@attach focus}
      />
    </label>
    <PasteField
      bind:box
      label={advanced ? "Invitation link or hub address" : "Invitation link, if you have one"}
      placeholder="Paste it here"
      problem={settingUp.problem}
    />
    {#if !box.text.trim()}
      <div class="row">
        <LinkPicture attempt={reading} onread={(link: string) => (box.text = link)} />
      </div>
    {/if}
    {#if advanced}
      {#if !box.text.trim()}
        <p class="hint">
          A hub carries your encrypted messages. With no link or address, Chaperone runs one on this
          computer. You can add others later.
        </p>
      {/if}
      <LevelFields of={level} />
    {/if}

    <ProblemNote problem={reading.problem ?? settingUp.problem} />
    <button class="primary" disabled={settingUp.busy || !name.trim()}>
      {#if settingUp.busy}Making your key…{:else if box.pasted?.kind === "link"}Join{:else}Get
        started{/if}
    </button>
    {#if !advanced}
      <button type="button" class="link" onclick={() => (advanced = true)}>Advanced</button>
    {/if}
  </form>
  {@render others()}
</Gate>

<style>
  .link {
    justify-self: center;
  }
</style>
