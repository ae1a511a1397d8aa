<script lang="ts">
  import { countNeeds } from "../../lib/inbox";
  import Count from "../../parts/Count.svelte";
  import Entry from "../../parts/Entry.svelte";
  import Icon from "../../parts/Icon.svelte";
</script>

<div>
  <Entry opens={null}>
    {#snippet before()}<span class="row"><Icon name="inbox" size={20} /></span>{/snippet}
    {#snippet after()}<Count unread={countNeeds()} what="waiting for you" />{/snippet}
    <strong>Inbox</strong>
  </Entry>
</div>

<style>
  div {
    margin-bottom: 8px;
  }

  span {
    justify-content: center;
    width: 30px;
    height: 26px;
  }
</style>
