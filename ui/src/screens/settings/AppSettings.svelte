<script lang="ts">
  import { app } from "../../lib/app.svelte";
  import { type Preferences, call, quit } from "../../lib/backend";
  import { background } from "../../lib/toasts.svelte";
  import type { Notifications, Settings } from "../../lib/types";
  import Select from "../../parts/Select.svelte";
  import Switch from "../../parts/Switch.svelte";

  const { settings }: { settings: Settings } = $props();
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
  <Switch
    title="Stay online when the window is closed"
    detail="Open it again from the tray, or by starting Chaperone."
    on={app.preferences.keepRunning}
    set={(keepRunning: boolean) => app.prefer({ keepRunning })}
  />
</div>
<div class="row">
  <button onclick={() => (app.dialog = { kind: "shortcuts" })}>Keyboard shortcuts</button>
  <button onclick={() => background(quit())}>Quit Chaperone</button>
</div>
