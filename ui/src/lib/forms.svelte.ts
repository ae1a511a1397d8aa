/** What forms hold while a passphrase, a vault level or a hub is being chosen. */

import { Refusal } from "./problems";
import type { HubChoice, Level, Problem, Protection } from "./types";

export class NewPassphrase {
  first = $state("");
  again = $state("");

  /** Throws if the two differ. */
  read(): string {
    if (this.first.normalize("NFKC").trim() !== this.again.normalize("NFKC").trim()) {
      throw new Refusal("The two passphrases differ.", "Type them again.");
    }
    return this.first;
  }
}

export class NewLevel {
  level = $state<Protection["level"]>("keychain");
  readonly passphrase = new NewPassphrase();

  constructor(level: Level = "keychain") {
    if (level !== "keyFile") this.level = level;
  }

  read(): Protection {
    const { level } = this;
    return level === "passphrase" ? { level, passphrase: this.passphrase.read() } : { level };
  }

  /** For a new profile, where the default gives way to a passphrase file in the environment. */
  readUnlessDefault(): Protection | null {
    return this.level === "keychain" ? null : this.read();
  }

  /** Offers a passphrase if there turned out to be no keychain. */
  heed(problem: Problem): void {
    if (problem.code === "keychainMissing") this.level = "passphrase";
  }
}

export class NewHub {
  url = $state("");
  allowHttp = $state(false);
  /** The plain-http address that the person was warned about. Consent covers no other. */
  #warnedOf = $state<string | null>(null);

  get needsConsent(): boolean {
    return this.url === this.#warnedOf;
  }

  read(): HubChoice & { kind: "join" } {
    return { kind: "join", url: this.url, allowHttp: this.allowHttp && this.needsConsent };
  }

  heed(problem: Problem): void {
    if (problem.code === "insecureHub") [this.#warnedOf, this.allowHttp] = [this.url, false];
  }
}
