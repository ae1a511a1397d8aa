import type { Problem } from "./types";

/** A problem that the page finds by itself. */
export class Refusal extends Error implements Problem {
  readonly code = "invalid";

  constructor(
    override readonly cause: string,
    readonly next: string,
  ) {
    super(cause);
  }
}

/** Whatever a call threw, in the form that Rust's own errors have. */
export function asProblem(thrown: unknown): Problem {
  if (typeof thrown === "object" && thrown !== null && "code" in thrown && "next" in thrown) {
    return thrown as Problem;
  }
  // Its own words would mean nothing to the person.
  return new Refusal("Something went wrong on this screen.", "Try again, or restart Chaperone.");
}
