<!-- Whichever dialog is open. It is made anew for each, so nothing typed in one reaches the next. -->
<script lang="ts">
  import { app } from "../lib/app.svelte";
  import type { Account } from "../lib/types";
  import Address from "./Address.svelte";
  import Call from "./Call.svelte";
  import ChangeLevel from "./ChangeLevel.svelte";
  import Check from "./Check.svelte";
  import Confirm from "./Confirm.svelte";
  import Folders from "./Folders.svelte";
  import Forward from "./Forward.svelte";
  import HyphaContact from "./HyphaContact.svelte";
  import Info from "./Info.svelte";
  import Inspect from "./Inspect.svelte";
  import Invite from "./Invite.svelte";
  import Join from "./Join.svelte";
  import Jump from "./Jump.svelte";
  import KeyChange from "./KeyChange.svelte";
  import LinkDevice from "./LinkDevice.svelte";
  import Listing from "./Listing.svelte";
  import Mismatch from "./Mismatch.svelte";
  import MoveHub from "./MoveHub.svelte";
  import NewTask from "./NewTask.svelte";
  import Pair from "./Pair.svelte";
  import Relay from "./Relay.svelte";
  import Preview from "./Preview.svelte";
  import ReplaceKey from "./ReplaceKey.svelte";
  import Revisions from "./Revisions.svelte";
  import SaveCopy from "./SaveCopy.svelte";
  import Secrecy from "./Secrecy.svelte";
  import SendFiles from "./SendFiles.svelte";
  import Shortcuts from "./Shortcuts.svelte";

  const { account }: { account: Account } = $props();
  const { dialog } = app;
  const contact = $derived(dialog && "contact" in dialog ? app.contact(dialog.contact) : undefined);
</script>

{#if dialog?.kind === "invite"}
  <Invite />
{:else if dialog?.kind === "jump"}
  <Jump />
{:else if dialog?.kind === "device"}
  <LinkDevice id={dialog.id} />
{:else if dialog?.kind === "relay"}
  <Relay next={dialog.next} />
{:else if dialog?.kind === "join"}
  <Join text={dialog.text} />
{:else if dialog?.kind === "moveHub"}
  <MoveHub url={dialog.url} />
{:else if dialog?.kind === "pair"}
  <Pair {account} />
{:else if dialog?.kind === "check" && contact}
  <Check {contact} />
{:else if dialog?.kind === "mismatch" && contact}
  <Mismatch {contact} />
{:else if dialog?.kind === "keyChange" && contact}
  <KeyChange {contact} />
{:else if dialog?.kind === "task" && contact}
  <NewTask {contact} draft={dialog.draft} />
{:else if dialog?.kind === "inspect"}
  <Inspect task={dialog.task} message={dialog.message} />
{:else if dialog?.kind === "preview"}
  <Preview name={dialog.name} read={dialog.read} />
{:else if dialog?.kind === "files"}
  <SendFiles first={dialog} />
{:else if dialog?.kind === "forward"}
  <Forward task={dialog.task} message={dialog.message} />
{:else if dialog?.kind === "revisions"}
  <Revisions task={dialog.task} message={dialog.message} />
{:else if dialog?.kind === "folders" && contact}
  <Folders task={dialog.task} {contact} />
{:else if dialog?.kind === "secrecy" && contact}
  <Secrecy {contact} task={dialog.task} />
{:else if dialog?.kind === "address" && contact}
  <Address {contact} />
{:else if dialog?.kind === "call" && contact}
  <Call task={dialog.task} {contact} />
{:else if dialog?.kind === "info" && contact}
  <Info task={dialog.task} {contact} />
{:else if dialog?.kind === "hyphaContact"}
  <HyphaContact />
{:else if dialog?.kind === "newKey"}
  <ReplaceKey {account} revoke={dialog.revoke} />
{:else if dialog?.kind === "confirm"}
  <Confirm question={dialog} />
{:else if dialog?.kind === "level"}
  <ChangeLevel {account} />
{:else if dialog?.kind === "backup" || dialog?.kind === "dailyBackup" || dialog?.kind === "export"}
  <SaveCopy {account} isBackup={dialog.kind !== "export"} daily={dialog.kind === "dailyBackup"} />
{:else if dialog?.kind === "listing"}
  <Listing />
{:else if dialog?.kind === "shortcuts"}
  <Shortcuts />
{/if}
