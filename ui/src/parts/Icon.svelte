<script lang="ts" module>
  const SHIELD = "M12 3l7.5 3v5.5c0 4.5-3 7.8-7.5 9.5-4.5-1.7-7.5-5-7.5-9.5V6z";

  const PATHS = {
    alert: "M12 4l9 16H3zM12 10v4.5M12 17.3v.1",
    attach:
      "M19 11l-7 7a4.5 4.5 0 0 1-6.4-6.4l7.5-7.5a3 3 0 0 1 4.3 4.3l-7.3 7.2a1.4 1.4 0 0 1-2-2L14.5 7",
    back: "M19 12H5M11 6l-6 6 6 6",
    block: "M12 4a8 8 0 1 0 0 16 8 8 0 0 0 0-16zM6.4 6.4l11.2 11.2",
    check: "M5 12.5l4.5 4.5L19 7.5",
    checks: "M1.5 12.5L6 17l9.5-9.5M12 16l1 1 9.5-9.5",
    clock: "M12 4a8 8 0 1 0 0 16 8 8 0 0 0 0-16zM12 8v4.5l3 1.5",
    close: "M6 6l12 12M18 6L6 18",
    copy: "M9 9h11v11H9zM5 15H4V4h11v1",
    directory:
      "M12 4a8 8 0 1 0 0 16 8 8 0 0 0 0-16zM4 12h16M12 4c-4 4.5-4 11.5 0 16 4-4.5 4-11.5 0-16z",
    down: "M12 5v14M6 13l6 6 6-6",
    eye: "M2.5 12S6 5.5 12 5.5 21.5 12 21.5 12 18 18.5 12 18.5 2.5 12 2.5 12zM12 9.3a2.7 2.7 0 1 0 0 5.4 2.7 2.7 0 0 0 0-5.4z",
    file: "M6 3h8l5 5v13H6zM14 3v5h5",
    folder: "M3 6h6.5l2 2.5H21V19H3z",
    inbox: "M4 13l2.5-8h11l2.5 8v6H4zM4 13h4.5l1 2.5h5l1-2.5H20",
    lock: "M5.5 11h13v9h-13zM8.5 11V7.5a3.5 3.5 0 0 1 7 0V11",
    more: "M5 11.3a.7.7 0 1 0 0 1.4.7.7 0 0 0 0-1.4zM12 11.3a.7.7 0 1 0 0 1.4.7.7 0 0 0 0-1.4zM19 11.3a.7.7 0 1 0 0 1.4.7.7 0 0 0 0-1.4z",
    next: "M9 5l7 7-7 7",
    plus: "M12 5v14M5 12h14",
    search: "M10.5 4a6.5 6.5 0 1 0 0 13 6.5 6.5 0 0 0 0-13zM15.3 15.3L20 20",
    send: "M12 19V5M6 11l6-6 6 6",
    settings:
      "M4 7.5h8M17 7.5h3M14.5 5a2.5 2.5 0 1 0 0 5 2.5 2.5 0 0 0 0-5zM4 16.5h3M12 16.5h8M9.5 14a2.5 2.5 0 1 0 0 5 2.5 2.5 0 0 0 0-5z",
    shield: SHIELD,
    spark: "M11 4l1.9 5.6 5.6 1.9-5.6 1.9L11 19l-1.9-5.6-5.6-1.9 5.6-1.9zM19 3v4M17 5h4",
    transfers: "M8 19V5M4 9l4-4 4 4M16 5v14M12 15l4 4 4-4",
    verified: `${SHIELD}M8.8 12l2.3 2.3 4.2-4.5`,
  };
</script>

<script lang="ts">
  const { name, size = 16 }: { name: keyof typeof PATHS; size?: number } = $props();
</script>

<svg viewBox="0 0 24 24" width={size} height={size} aria-hidden="true">
  <path d={PATHS[name]} />
</svg>

<style>
  svg {
    flex: none;
    fill: none;
    stroke: currentColor;
    stroke-width: 1.9;
    stroke-linecap: round;
    stroke-linejoin: round;
  }
</style>
