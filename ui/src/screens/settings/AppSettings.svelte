<script lang="ts">
  import { app } from "../../lib/app.svelte";
  import { type Preferences, call, callOn, choose, quit } from "../../lib/backend";
  import { size } from "../../lib/format";
  import { background } from "../../lib/toasts.svelte";
  import type { Notifications, Settings } from "../../lib/types";
  import { USUAL_ZOOM, ZOOM_LEVELS } from "../../lib/zoom";
  import Select from "../../parts/Select.svelte";
  import Setting from "../../parts/Setting.svelte";
  import StartAtSignIn from "../../parts/StartAtSignIn.svelte";
  import Switch from "../../parts/Switch.svelte";

  const { settings }: { settings: Settings } = $props();
  const OFFERED = [0, 1, 5, 28, 100, 1024].map((mebibytes) => mebibytes * 1024 ** 2);
  const limits = $derived([...new Set([...OFFERED, settings.fetchUpTo])].sort((a, b) => a - b));

  async function chooseFolder(): Promise<void> {
    if ((await choose("set_download_folder")) !== null) await callOn("set_download_folder", {});
  }
</script>

<div class="rows">
  <Select
    title="Notifications"
    detail="Your desktop may keep them, and show them while the screen is locked."
    options={[
      ["plain", "No details"],
      ["name", "Name only"],
      ["text", "Name and text"],
      ["off", "Off"],
    ]}
    value={settings.notifications}
    set={(level: Notifications) => call("set_notifications", { level })}
  />
  <Switch
    title="Read receipts"
    detail="Contacts see when you have read their messages, and you see when they have read yours."
    on={settings.readReceipts}
    set={(on: boolean) => call("set_read_receipts", { on })}
  />
  <Setting title="Download folder" detail={settings.downloadFolder ?? "You are asked each time."}>
    <button
      class="small"
      aria-label="Change the download folder"
      onclick={() => background(chooseFolder())}
    >
      Change…
    </button>
  </Setting>
  <Select
    title="Download automatically"
    detail="From verified contacts. Other files wait on the hub until you save them."
    options={limits.map((bytes) => [bytes, bytes ? `Up to ${size(bytes)}` : "Never"])}
    value={settings.fetchUpTo}
    set={(bytes: number) => call("set_fetch_up_to", { bytes })}
  />
  <Select
    title="Theme"
    detail="Light, dark, or as your desktop is."
    options={[
      ["system", "System"],
      ["light", "Light"],
      ["dark", "Dark"],
    ]}
    value={app.preferences.theme}
    set={(theme: Preferences["theme"]) => app.prefer({ theme })}
  />
  <Select
    title="Text size"
    detail="Ctrl with + or − changes it too."
    options={ZOOM_LEVELS.map((percent) => [percent, `${percent}%`])}
    value={app.preferences.zoom ?? USUAL_ZOOM}
    set={(zoom: number) => app.prefer({ zoom })}
  />
  <Switch
    title="Stay online when the window is closed"
    detail="Open it again from the tray, or by starting Chaperone."
    on={app.preferences.keepRunning}
    set={(keepRunning: boolean) => app.prefer({ keepRunning })}
  />
  <StartAtSignIn />
</div>
<div class="row">
  <button onclick={() => (app.dialog = { kind: "shortcuts" })}>Keyboard shortcuts</button>
  <button onclick={() => background(quit())}>Quit Chaperone</button>
</div>
