/** What is being typed in each box. It outlasts a lost connection, and not a lock. */

class Typed {
  text = $state("");

  /** The text leaves the box only once the computer has taken it. */
  async send(deliver: (text: string) => Promise<unknown>): Promise<void> {
    const { text } = this;
    await deliver(text);
    if (this.text.startsWith(text)) this.text = this.text.slice(text.length);
  }
}

const boxes: Record<string, Typed | undefined> = {};

export function typed(box: string): Typed {
  return (boxes[box] ??= new Typed());
}
