<!-- Dark on light in both themes, with the border that scanners need. -->
<script lang="ts">
  const MARGIN = 4;

  interface Props {
    rows: string[];
    label?: string;
    /** For each square. Whole pixels keep a screenshot sharp. */
    pixels?: number;
  }

  const { rows, label = "Your QR code for this contact", pixels = 4 }: Props = $props();
  const side = $derived(rows.length + 2 * MARGIN);
  const squares = $derived(
    rows.flatMap((row, y) =>
      [...row.matchAll(/1+/g)].map(
        ({ index, 0: run }) => `M${index + MARGIN} ${y + MARGIN}h${run.length}v1h-${run.length}z`,
      ),
    ),
  );
</script>

<svg
  role="img"
  aria-label={label}
  viewBox="0 0 {side} {side}"
  width={side * pixels}
  height={side * pixels}
>
  <path d={squares.join("")} />
</svg>

<style>
  svg {
    display: block;
    flex: none;
    border-radius: 8px;
    background: #fff;
    box-shadow: 0 0 0 1px var(--line);
    fill: #000;
    shape-rendering: crispEdges;
  }
</style>
