<script lang="ts">
  import { Attempt } from "../lib/attempt.svelte";
  import { call } from "../lib/backend";
  import { focus } from "../lib/focus";
  import type { HubChoice } from "../lib/types";
  import Choice from "../parts/Choice.svelte";
  import Gate from "../parts/Gate.svelte";
  import ProblemNote from "../parts/ProblemNote.svelte";

  const settingUp = new Attempt();
  let name = $state("");
  let where = $state<HubChoice["kind"]>("host");
  let url = $state("");
  /** The plain-http address that the person was warned about. Consent covers no other. */
  let warnedUrl = $state<string | null>(null);
  let allowHttp = $state(false);
  let level = $state<"keychain" | "passphrase">("keychain");
  let passphrase = $state("");
  let again = $state("");

  async function setUp(): Promise<void> {
    if (level === "passphrase" && passphrase !== again) {
      settingUp.problem = {
        code: "invalid",
        cause: "The two passphrases differ.",
        next: "Type them again.",
      };
      return;
    }
    const hub: HubChoice =
      where === "host"
        ? { kind: "host", port: null, shared: false }
        : { kind: "join", url, allowHttp: allowHttp && url === warnedUrl };
    await call("set_up", { name, hub, passphrase: level === "passphrase" ? passphrase : null });
  }

  async function submit(event: Event): Promise<void> {
    event.preventDefault();
    await settingUp.run(setUp);
    if (settingUp.problem?.code === "keychainMissing") level = "passphrase";
    if (settingUp.problem?.code === "insecureHub") [warnedUrl, allowHttp] = [url, false];
  }
</script>

<Gate
  title="Welcome to Chaperone"
  lead="Tasks, messages and files that only you and your contact can read."
>
  <form class="stack" onsubmit={submit}>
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
          detail: "No server needed. It runs while Chaperone is open.",
        },
        {
          value: "join",
          title: "Join a hub",
          detail: "If someone invited you. You must both be on the same hub.",
        },
      ]}
    />
    {#if where === "join"}
      <label class="field">
        <span>Hub address</span>
        <input bind:value={url} placeholder="https://hub.example.org" spellcheck="false" />
      </label>
      {#if url === warnedUrl}
        <label class="row">
          <input type="checkbox" bind:checked={allowHttp} />
          Allow plain http: I trust this network
        </label>
      {/if}
    {/if}

    <Choice
      legend="Where your private key is kept"
      bind:value={level}
      options={[
        { value: "keychain", title: "System keychain", detail: "Opens when you sign in." },
        { value: "passphrase", title: "Under a passphrase", detail: "Asked for at each start." },
      ]}
    />
    {#if level === "passphrase"}
      <div class="field">
        <div class="row">
          <label class="field grow">
            <span>Passphrase</span><input type="password" bind:value={passphrase} />
          </label>
          <label class="field grow">
            <span>Once more</span><input type="password" bind:value={again} />
          </label>
        </div>
        <p class="hint">Use four or more unrelated words. Nobody can reset it for you.</p>
      </div>
    {/if}

    <ProblemNote problem={settingUp.problem} />
    <button class="primary" disabled={settingUp.busy || !name.trim()}>
      {settingUp.busy ? "Making your key…" : "Get started"}
    </button>
  </form>
</Gate>
