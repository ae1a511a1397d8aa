<!-- The start of another message, on one line. -->
<script lang="ts">
  const SHOWN_CHARS = 300;

  const { heading, text }: { heading?: string; text: string } = $props();
</script>

<span class="quote">
  {#if heading}<bdi class="heading clip">{heading}</bdi>{/if}
  <bdi class="clip">{text.slice(0, SHOWN_CHARS)}</bdi>
</span>

<style>
  .quote {
    display: grid;
    flex: 1;
    grid-template-columns: minmax(0, 1fr);
    min-width: 0;
    padding: 3px 10px;
    border-left: 3px solid var(--accent);
    border-radius: 4px;
    background: var(--hover);
    color: var(--text);
    font-size: 13px;
    font-weight: 400;
    text-align: left;
  }

  .heading {
    font-size: 12px;
    font-weight: 600;
  }
</style>
