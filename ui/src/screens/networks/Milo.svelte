<script lang="ts">
  import { app } from "../../lib/app.svelte";
  import { Attempt } from "../../lib/attempt.svelte";
  import { call, callOn, choose } from "../../lib/backend";
  import { Refusal } from "../../lib/problems";
  import { toasts } from "../../lib/toasts.svelte";
  import type { MiloJob, MiloOutcome } from "../../lib/types";
  import CopyButton from "../../parts/CopyButton.svelte";
  import FileField from "../../parts/FileField.svelte";
  import Note from "../../parts/Note.svelte";
  import ProblemNote from "../../parts/ProblemNote.svelte";
  import SecretField from "../../parts/SecretField.svelte";

  const JOBS = {
    import: ["Import a history", "Choose the history…"],
    open: ["Open a message", "Open"],
    text: ["Encrypt text", "Encrypt"],
    message: ["Encrypt a message as JSON", "Encrypt"],
    check: ["Check the password", "Check"],
    rewrap: ["Change the password", "Make the settings"],
    new: ["Make new settings", "Make the settings"],
  } as const;

  const working = new Attempt();
  let job = $state<keyof typeof JOBS>("import");
  let file = $state<string | null>(null);
  /** What is in `file`, which can be read only once for each time that it is chosen. */
  let settings: string | null = null;
  let outcome = $state.raw<MiloOutcome | null>(null);
  const secrets = $state({ password: "", serverKey: "", next: "", again: "" });
  let { name, input, level } = $state({ name: "Milo", input: "", level: 3 });
  const isPlain = $derived(job === "new" && level === 1);
  const setsPassword = $derived(job === "rewrap" || (job === "new" && !isPlain));

  async function run(): Promise<void> {
    outcome = null;
    if (setsPassword && secrets.next !== secrets.again) {
      throw new Refusal("The two new passwords differ.", "Type them again.");
    }
    const isWithout = job === "new" || (job === "import" && file === null);
    const access = {
      settings: isWithout ? "" : (settings ??= await callOn("milo_settings", {})),
      password: job === "new" ? secrets.next : secrets.password,
      serverKey: secrets.serverKey,
    };
    if (job !== "import") {
      const jobs: Record<typeof job, MiloJob> = {
        open: { job: "open", input },
        text: { job: "write", input, message: false },
        message: { job: "write", input, message: true },
        check: { job: "check" },
        rewrap: { job: "rewrap", password: secrets.next },
        new: { job: "new", level },
      };
      outcome = await call("milo", { access, job: jobs[job] });
    } else if ((await choose("import_milo")) !== null) {
      const report = await callOn("import_milo", {
        name,
        access: isWithout ? null : access,
      });
      const failed = report.rejected > 0 ? ` ${report.rejected} did not open.` : "";
      toasts.say(
        `Imported ${report.encrypted} encrypted and ${report.plain} plain.${failed} ${report.remark ?? ""}`,
      );
      if (report.taskIds[0]) app.selection = { kind: "task", id: report.taskIds[0] };
    }
  }
</script>

<form class="stack" onsubmit={working.submit(run)}>
  <div class="row">
    <p class="grow quiet">No password is kept.</p>
    <select
      aria-label="What to do"
      bind:value={job}
      onchange={() => (outcome = working.problem = null)}
    >
      {#each Object.entries(JOBS) as [value, [text]] (value)}<option {value}>{text}</option>{/each}
    </select>
  </div>
  {#if job === "new"}
    <select aria-label="Level" bind:value={level}>
      <option value={1}>Level 1: no encryption</option>
      <option value={2}>Level 2: the server keeps the password</option>
      <option value={3}>Level 3: end to end</option>
    </select>
  {:else}
    <FileField
      purpose="milo_settings"
      verb="Choose Milo's settings…"
      bind:name={() => file, (name: string | null) => ([file, settings] = [name, null])}
    />
  {/if}
  {#if job !== "new" || level === 2}
    <div class="pair">
      {#if job !== "new"}<SecretField label="Password" bind:value={secrets.password} />{/if}
      <SecretField label="Server key (level 2 only)" bind:value={secrets.serverKey} />
    </div>
  {/if}
  {#if setsPassword}
    <div class="pair">
      <SecretField label="New password" bind:value={secrets.next} />
      <SecretField label="Once more" bind:value={secrets.again} />
    </div>
  {:else if job === "import"}
    <label class="field">
      <span>What to call this contact</span><input bind:value={name} dir="auto" />
    </label>
  {:else if job === "open" || job === "text" || job === "message"}
    <label class="field">
      <span>{job === "text" ? "Text" : "Message"}</span>
      <textarea rows="4" bind:value={input} spellcheck="false" dir="auto"></textarea>
    </label>
  {/if}
  <ProblemNote problem={working.problem} />
  <div class="row end"><button class="primary" disabled={working.busy}>{JOBS[job][1]}</button></div>
</form>

{#if outcome}
  <div class="rows" role="status">
    <div class="row result">
      <p class="grow words mono">{outcome.text}</p>
      {#if job !== "check"}<CopyButton text={outcome.text} what="result" />{/if}
    </div>
  </div>
  {#if outcome.remark}<Note tone="warn">{outcome.remark}</Note>{/if}
{/if}

<style>
  .result {
    align-items: start;
    font-size: 12.5px;
  }
</style>
