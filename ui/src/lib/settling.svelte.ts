/** Something that has just appeared or moved may get a click or a key that was meant for another. */
const SETTLE_MS = 700;

/** Tells whether a value has stayed the same for long enough to be acted on. */
export class Settling {
  #settled = $state<string | number | boolean | null>(null);
  readonly #read: () => string | number | boolean;

  constructor(read: () => string | number | boolean) {
    const value = $derived(read());
    this.#read = () => value;
    $effect(() => {
      const now = value;
      const timer = setTimeout(() => (this.#settled = now), SETTLE_MS);
      return () => clearTimeout(timer);
    });
  }

  get isDone(): boolean {
    return this.#settled === this.#read();
  }
}
