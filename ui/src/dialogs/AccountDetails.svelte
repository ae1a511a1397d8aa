<script lang="ts">
  import type { Account } from "../lib/types";
  import Fingerprint from "../parts/Fingerprint.svelte";
  import HubAddress from "../parts/HubAddress.svelte";
  import Dialog from "./Dialog.svelte";

  const { account }: { account: Account } = $props();
</script>

<Dialog title={account.name}>
  <Fingerprint title="Your fingerprint" digits={account.fingerprint} copy />
  <div class="field">
    <span>Your hub</span>
    <HubAddress {account} />
  </div>
  <div class="field">
    <span>Your keys</span>
    <p class="quiet">
      Your private key, and the key that encrypts your history, are
      {account.level === "keychain"
        ? "in this computer's keychain"
        : "on this computer, under your passphrase"}.
    </p>
  </div>
  <p class="hint">Agent id: <span class="mono">{account.agentId}</span></p>
</Dialog>
