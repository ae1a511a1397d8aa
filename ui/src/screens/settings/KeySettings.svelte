<script lang="ts">
  import { app } from "../../lib/app.svelte";
  import { call } from "../../lib/backend";
  import { time } from "../../lib/format";
  import { background, toasts } from "../../lib/toasts.svelte";
  import type { Account, Level, Settings } from "../../lib/types";
  import Section from "../../parts/Section.svelte";
  import Select from "../../parts/Select.svelte";
  import Setting from "../../parts/Setting.svelte";

  const PLACES: Record<Level, string> = {
    keychain: "In this computer's keychain. They open when you sign in.",
    passphrase: "On this computer, under your passphrase.",
    file: "In a plain file. Whoever can read your disk can read your history and pose as you.",
    keyFile: "In PairAI's key file. Whoever can read that can read your history and pose as you.",
  };
  const TIMES: [number, string][] = [
    [0, "Never"],
    [60, "After 1 minute"],
    [300, "After 5 minutes"],
    [900, "After 15 minutes"],
    [3600, "After 1 hour"],
    [28_800, "After 8 hours"],
  ];

  const { account, settings }: { account: Account; settings: Settings } = $props();
  // The command line can set any time.
  const times: [number, string][] = $derived(
    TIMES.some(([seconds]) => seconds === settings.lockAfter)
      ? TIMES
      : [...TIMES, [settings.lockAfter, `After ${settings.lockAfter} seconds`]],
  );

  const dailyState = $derived.by(() => {
    if (!account.dailyBackup) return "Off. They are best kept on another disk.";
    const { folder, problem } = account.dailyBackup;
    return problem ? `Stopped. ${problem}` : `Into ${folder}. The last five are kept.`;
  });

  function rotate(): void {
    app.dialog = {
      kind: "confirm",
      title: "Replace your API key?",
      text: "The old one stops working, in PairAI's client and in your backups too, so make a new backup afterwards. Your contacts notice nothing.",
      verb: "Replace",
      run: () => call("rotate_api_key", {}).then(() => toasts.say("The API key is replaced.")),
    };
  }

  function leave(): void {
    app.dialog = {
      kind: "confirm",
      title: "Delete your account on the hub?",
      text: "The hub deletes it with all your tasks, for you and for your contacts there. No backup brings it back. Your history stays on this computer, to read.",
      verb: "Delete account",
      run: () => call("delete_account", {}).then(() => toasts.say("The account is deleted.")),
    };
  }
</script>

<Section title="Protection">
  <div class="rows">
    <Setting title="Where your keys are kept" detail={PLACES[account.level]}>
      <button onclick={() => (app.dialog = { kind: "level" })}>Change…</button>
    </Setting>
    <Select
      title="Lock when unused"
      detail="While locked, you are offline."
      options={times}
      value={settings.lockAfter}
      set={(seconds: number) => call("set_lock_after", { seconds })}
    />
    <Setting
      title="Lock now"
      detail="Hides everything until you unlock. {account.level === 'passphrase'
        ? ''
        : 'With no passphrase, one click opens it again.'}"
    >
      <button onclick={() => background(call("lock", {}))}>Lock now</button>
    </Setting>
  </div>
</Section>

<Section title="Copies">
  <div class="rows">
    <Setting
      title="Backup"
      detail={account.backedUpAt === null
        ? "None. If this computer is lost, nobody can recover your identity or history."
        : `Last made: ${time(account.backedUpAt)}.`}
    >
      <button
        class:primary={account.backedUpAt === null}
        onclick={() => (app.dialog = { kind: "backup" })}
      >
        Back up…
      </button>
    </Setting>
    <Setting title="Daily backups" detail={dailyState}>
      {#if account.dailyBackup}
        {#if account.dailyBackup.problem}
          <button onclick={() => background(call("back_up_if_due", {}))}>Try again</button>
        {/if}
        <button onclick={() => background(call("stop_daily_backups", {}))}>Turn off</button>
      {/if}
      <button
        aria-label="Set up daily backups"
        onclick={() => (app.dialog = { kind: "dailyBackup" })}
      >
        Set up…
      </button>
    </Setting>
    <Setting title="Private key" detail="As a PEM file, for PairAI's client or another program.">
      <button onclick={() => (app.dialog = { kind: "export" })}>Export…</button>
    </Setting>
    <Setting
      title="API key"
      detail="It signs you in to the hub. Replace it if someone may have a copy."
    >
      <button onclick={rotate}>Replace…</button>
    </Setting>
  </div>
</Section>

{#if account.level !== "keyFile"}
  <Section title="A new key">
    <div class="rows">
      <Setting
        title="Replace your key"
        detail="The old one vouches for the new, so nobody has to check again."
      >
        <button onclick={() => (app.dialog = { kind: "newKey", revoke: false })}>New key…</button>
      </Setting>
      <Setting
        title="Revoke your key"
        detail="If it may have been stolen. Each contact has to check the new one."
      >
        <button class="danger" onclick={() => (app.dialog = { kind: "newKey", revoke: true })}>
          Revoke…
        </button>
      </Setting>
    </div>
  </Section>
{/if}

<Section title="Leaving">
  <div class="rows">
    <Setting title="Your account on the hub" detail="Deleting it ends all your connections there.">
      <button class="danger" onclick={leave}>Delete…</button>
    </Setting>
  </div>
</Section>
