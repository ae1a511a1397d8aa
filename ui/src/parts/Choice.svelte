<!-- Two or more cards, of which the person picks one. -->
<script lang="ts" generics="Value extends string">
  interface Props {
    legend: string;
    options: { value: Value; title: string; detail: string }[];
    value: Value;
  }

  let { legend, options, value = $bindable() }: Props = $props();
</script>

<fieldset>
  <legend>{legend}</legend>
  <div>
    {#each options as option (option.value)}
      <label class:chosen={option.value === value}>
        <input type="radio" name={legend} value={option.value} bind:group={value} />
        <strong>{option.title}</strong>
        <span class="hint">{option.detail}</span>
      </label>
    {/each}
  </div>
</fieldset>

<style>
  fieldset {
    padding: 0;
    border: 0;
  }

  legend {
    margin-bottom: 5px;
    padding: 0;
    font-size: 13px;
    font-weight: 600;
  }

  div {
    display: grid;
    grid-auto-columns: 1fr;
    grid-auto-flow: column;
    gap: 8px;
  }

  label {
    display: grid;
    grid-template-columns: auto 1fr;
    align-content: start;
    align-items: center;
    column-gap: 8px;
    padding: 9px 12px;
    border: 1px solid var(--line);
    border-radius: 8px;
    cursor: pointer;
  }

  .chosen {
    border-color: var(--accent);
    background: var(--accent-soft);
  }

  strong {
    font-weight: 500;
  }

  span {
    grid-column: 1 / 3;
  }
</style>
