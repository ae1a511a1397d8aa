<script lang="ts">
  import { onMount } from "svelte";
  import { app } from "./lib/app.svelte";
  import { aimDrops, openLink } from "./lib/backend";
  import { drops } from "./lib/drops.svelte";
  import { openLinksWith } from "./lib/links";
  import { reportActivity } from "./lib/locking";
  import { press } from "./lib/shortcuts";
  import { background } from "./lib/toasts.svelte";
  import Gate from "./parts/Gate.svelte";
  import Toasts from "./parts/Toasts.svelte";
  import DropOverlay from "./screens/DropOverlay.svelte";
  import Closed from "./screens/gate/Closed.svelte";
  import Home from "./screens/Home.svelte";

  openLinksWith((link) => background(openLink(link)));
  onMount(() => background(app.start((drag) => drops.hear(drag))));
  $effect(() => background(aimDrops(drops.aim)));

  /** The web view's own menu has only Back and Reload to offer, unless there is text to work on. */
  function contextMenu(event: MouseEvent): void {
    const inField = event.target instanceof Element && event.target.matches("input, textarea");
    if (!inField && !getSelection()?.toString()) event.preventDefault();
  }
</script>

<svelte:window
  onkeydown={press}
  onfocus={() => (app.hasFocus = true)}
  onblur={() => (app.hasFocus = false)}
  oncontextmenu={contextMenu}
  onkeydowncapture={reportActivity}
  onpointerdowncapture={reportActivity}
  onpointermovecapture={reportActivity}
  onwheelcapture={reportActivity}
/>

{#if app.failure === null && app.status?.stage === "ready"}
  <Home account={app.status.account} connection={app.status.connection} />
{:else if app.failure ?? app.status}
  <Closed />
{:else}
  <Gate title="Opening your profile…" />
{/if}
{#if drops.held > 0}<DropOverlay />{/if}
{#if !app.dialog}<Toasts />{/if}
