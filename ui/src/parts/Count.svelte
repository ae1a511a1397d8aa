<script lang="ts">
  const { unread, what = "unread" }: { unread: number; what?: string } = $props();
</script>

{#if unread > 0}
  <span role="img" aria-label="{unread} {what}">{unread > 999 ? "999+" : unread}</span>
{/if}

<style>
  span {
    flex: none;
    min-width: 20px;
    padding: 0 6px;
    border-radius: 10px;
    background: var(--accent);
    color: var(--on-accent);
    font-size: 12px;
    font-weight: 600;
    line-height: 20px;
    text-align: center;
  }
</style>
