<script lang="ts">
  import type { NewLevel } from "../lib/forms.svelte";
  import Choice from "./Choice.svelte";
  import Note from "./Note.svelte";
  import PassphraseFields from "./PassphraseFields.svelte";

  const { of, label }: { of: NewLevel; label?: string } = $props();
</script>

<Choice
  legend="Where your private key is kept"
  bind:value={of.level}
  options={[
    { value: "keychain", title: "Keychain", detail: "Opens at sign-in." },
    { value: "passphrase", title: "Passphrase", detail: "Typed at each start." },
    { value: "file", title: "Plain file", detail: "For servers only." },
  ]}
/>
{#if of.level === "passphrase"}
  <PassphraseFields of={of.passphrase} {label} />
{:else if of.level === "file"}
  <Note tone="warn">
    Nothing protects this file. Whoever can read your disk can read your history and pose as you.
  </Note>
{/if}
