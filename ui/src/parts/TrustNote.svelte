<!-- Says what stands between the person and a contact, and offers the next step. -->
<script lang="ts">
  import { app } from "../lib/app.svelte";
  import { call } from "../lib/backend";
  import { nameOf } from "../lib/format";
  import { background } from "../lib/toasts.svelte";
  import type { Contact } from "../lib/types";
  import Note from "./Note.svelte";

  interface Advice {
    tone: "warn" | "danger";
    text: string;
    step?: [string, () => unknown];
  }

  const { contact, banner = false }: { contact: Contact; banner?: boolean } = $props();

  const advice = $derived.by((): Advice | null => {
    const [name, { agentId: id, network }] = [nameOf(contact), contact];
    const check = (): unknown => (app.dialog = { kind: "check", contact: id });
    const join = app.joins.find(({ contact }) => contact === id);
    if (contact.joining && join) {
      return {
        tone: "warn",
        text: `Waiting for ${name} to come online and answer. ${contact.barrier ? "" : "You can write already."}`,
        step: ["Stop waiting", () => background(call("forget_join", { id: join.id }))],
      };
    }
    if (contact.linkTriedAgain && contact.barrier === null) {
      return {
        tone: "danger",
        text: `Someone else tried the link that ${name} joined by. Check that this is the person you invited.`,
        step: ["Check now", check],
      };
    }
    switch (contact.barrier ?? contact.trust) {
      case "pinned":
        return {
          tone: "warn",
          text: `You have not checked that this is really ${name}.`,
          step: ["Check now", check],
        };
      case "keyChanged":
        return {
          tone: "danger",
          text: contact.mustCheck
            ? `The key of ${name} may have been stolen, and is revoked. Nothing is sent or opened until you have checked the new one with them.`
            : `${contact.network === "hub" ? "The hub" : "Their new registration file"} shows a different key for ${name}. Someone may be posing as them, so nothing is sent or opened until you decide.`,
          step: ["Review", () => (app.dialog = { kind: "keyChange", contact: id })],
        };
      case "revoked":
        return {
          tone: "danger",
          text: "You revoked this key. Nothing is sent to it or taken from it.",
          step: ["Check it again", check],
        };
      case "noKey":
        return {
          tone: "danger",
          text: "This contact has no usable key, and Chaperone sends nothing unencrypted. Ask them to register with a key, then pair again.",
        };
      case "blocked":
        return {
          tone: "warn",
          text: `You have blocked ${name}.`,
          step: ["Unblock", () => background(call("unblock", { contact: id }))],
        };
      case "notListed":
        return {
          tone: "warn",
          text: "Their key is not on your allowlist, and you refuse all others.",
          step: ["Open allowlist", () => (app.selection = { kind: "settings", id: "allowlist" })],
        };
      case "disconnected":
        return {
          tone: "warn",
          text: `You are no longer connected to ${name}.`,
          step:
            network === "hub"
              ? ["Invite again", () => (app.dialog = { kind: "invite" })]
              : ["Add again", () => (app.selection = { kind: "networks", id: network })],
        };
      default:
        return null;
    }
  });
</script>

{#if advice}
  <Note tone={advice.tone} {banner}>
    {advice.text}
    {#snippet action()}
      {#if advice.step}<button class="small" onclick={advice.step[1]}>{advice.step[0]}</button>{/if}
    {/snippet}
  </Note>
{/if}
