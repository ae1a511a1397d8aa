<script lang="ts">
  import { app } from "../lib/app.svelte";
  import { call } from "../lib/backend";
  import { nameOf, time } from "../lib/format";
  import { background } from "../lib/toasts.svelte";
  import type { Id, Invitation } from "../lib/types";
  import Section from "../parts/Section.svelte";
  import Setting from "../parts/Setting.svelte";

  const { invitations, show }: { invitations: Invitation[]; show: (id: Id) => void } = $props();

  function detail({ state, expiresAt, contact, triedAgain, problem }: Invitation): string {
    if (problem) return `${problem.cause} ${problem.next}`;
    if (state === "open") return `Open until ${time(expiresAt)}`;
    if (state !== "used") return state === "expired" ? "Expired" : "Cancelled";
    const joiner = app.contact(contact);
    const who = joiner ? nameOf(joiner) : "someone whom you have removed";
    const used = `Used by ${who}${joiner && joiner.name !== who ? `, who joined as ${joiner.name}` : ""}`;
    return triedAgain ? `${used}, and then tried again` : used;
  }
</script>

{#if invitations.length > 0}
  <Section title="Your invitations">
    <div class="rows">
      {#each invitations as invitation (invitation.id)}
        {@const { id, forName, createdAt, state } = invitation}
        <Setting title={forName ?? `Made ${time(createdAt)}`} detail={detail(invitation)}>
          {#if state === "open"}
            <div class="row">
              <button class="small" onclick={() => show(id)}>Show</button>
              <button class="small" onclick={() => background(call("cancel_invitation", { id }))}>
                Cancel
              </button>
            </div>
          {/if}
        </Setting>
      {/each}
    </div>
  </Section>
{/if}
