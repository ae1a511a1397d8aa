<!-- A line of a list, which may lead somewhere. -->
<script lang="ts">
  import Count from "../../parts/Count.svelte";
  import Icon from "../../parts/Icon.svelte";

  interface Props {
    title: string;
    detail: string;
    unread?: number;
    onclick?: () => void;
  }

  const { title, detail, unread = 0, onclick }: Props = $props();
</script>

{#snippet words()}
  <span class="grow words"><bdi>{title}</bdi><bdi class="hint clip">{detail}</bdi></span>
{/snippet}

<div class="row">
  {#if onclick}
    <button class="plain" {onclick}>{@render words()}<Count {unread} /><Icon name="next" /></button>
  {:else}
    {@render words()}<Icon name="lock" />
  {/if}
</div>

<style>
  button {
    flex: 1;
    min-width: 0;
    margin: -10px -14px;
    padding: 10px 14px;
    text-align: left;
  }

  span {
    display: grid;
    grid-template-columns: minmax(0, 1fr);
  }

  .hint {
    font-weight: 400;
  }
</style>
