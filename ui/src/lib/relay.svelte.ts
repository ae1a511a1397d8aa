import { call } from "./backend";

export type RelayKind = "public" | "own" | "none";

/** The person's answer to where people may reach this computer from. Nothing is chosen for them. */
export class RelayChoice {
  kind = $state<RelayKind | null>(null);
  url = $state("");
  allowHttp = $state(false);

  /** `current` is as `Hosting.relay` gives it. */
  constructor(current: string | null = null) {
    if (current === null || current === "public" || current === "none") this.kind = current;
    else [this.kind, this.url] = ["own", current];
  }

  get isComplete(): boolean {
    return this.kind === "own" ? this.url.trim() !== "" : this.kind !== null;
  }

  async save(): Promise<void> {
    if (this.kind === null) return;
    const relay = this.kind === "own" ? this.url : this.kind;
    await call("set_relay", { relay, allow_http: this.allowHttp });
  }
}
