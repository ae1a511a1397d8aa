<script lang="ts" generics="Tab extends string">
  interface Props {
    label: string;
    tabs: readonly (readonly [Tab, string])[];
    current: Tab;
    open: (tab: Tab) => void;
  }

  const { label, tabs, current, open }: Props = $props();
</script>

<nav class="row" aria-label={label}>
  {#each tabs as [id, name] (id)}
    <button class="plain" aria-current={id === current} onclick={() => open(id)}>{name}</button>
  {/each}
</nav>

<style>
  nav {
    flex-wrap: wrap;
    gap: 0 14px;
    margin-top: 8px;
    border-bottom: 1px solid var(--line);
  }

  button {
    margin-bottom: -1px;
    padding-inline: 2px;
    border-width: 0 0 2px;
    border-radius: 0;
    color: var(--quiet);
  }

  button[aria-current="true"] {
    border-color: var(--accent);
    color: var(--text);
  }
</style>
