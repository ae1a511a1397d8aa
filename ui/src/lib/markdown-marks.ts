/** Telling Markdown's marks from the signs and operators that are written with the same characters. */

import type { Token } from "markdown-it";

/** The text in and around a pair of marks. */
interface Span {
  before: string;
  inside: string;
  after: string;
}

interface Opener {
  token: Token;
  position: number;
}

const CONTEXT_CHARS = 8;

/** Whether formatting these blocks would drop something that may have a meaning. */
export function losesText(blocks: Token[], lines: string[]): boolean {
  return dropsCells(blocks, lines) || blocks.some((block) => dropsSign(block, lines));
}

/** Whether a table's row has more cells than its heading. */
function dropsCells(blocks: Token[], lines: string[]): boolean {
  let columns = 0;
  return blocks.some(({ type, map }) => {
    if (type === "table_open") columns = 0;
    if (type === "th_open") columns += 1;
    if (type !== "tr_open" || columns === 0) return false;
    const row = (lines[map?.[0] ?? -1] ?? "").trim();
    return row.replace(/^\||\|$/g, "").split("|").length > columns;
  });
}

function dropsSign({ type, map }: Token, lines: string[]): boolean {
  const hasLine = (test: (line: string) => boolean): boolean =>
    map !== null && lines.slice(...map).some(test);
  switch (type) {
    case "heading_open":
      return hasLine((line) => line.trimEnd().endsWith("#"));
    case "table_open":
      return hasLine((line) => line.includes("\\|"));
    case "hr":
      return hasLine((line) => !/^\s*-+\s*$/.test(line));
    default:
      return false;
  }
}

/** Turns back into text each pair of marks in a paragraph that does not plainly mean emphasis. */
export function keepOperators(tokens: Token[]): void {
  const pieces = tokens.map(({ type, content }) => (type.endsWith("break") ? "\n" : content));
  const text = pieces.join("");
  const hasEquation = text.includes("=");
  const open: Opener[] = [];
  let closed: Opener | undefined;
  let position = 0;
  for (const [index, token] of tokens.entries()) {
    position += pieces[index]?.length ?? 0;
    if (token.nesting === 1) open.push({ token, position });
    const opener = token.nesting === -1 ? open.pop() : undefined;
    if (!opener || token.type === "link_close") continue;
    const span = {
      before: text.slice(Math.max(0, opener.position - CONTEXT_CHARS), opener.position),
      inside: text.slice(opener.position, position),
      after: text.slice(position, position + CONTEXT_CHARS),
    };
    // A run of four stars hides digits, and beside an equals sign one star multiplies.
    const isDoubled = [open.at(-1), closed].some(
      (it) => it?.position === opener.position && it.token.markup === token.markup,
    );
    closed = opener;
    const multiplies = token.markup === "*" && hasEquation;
    if (!isDoubled && !multiplies && isEmphasis(token.markup, span)) continue;
    for (const mark of [opener.token, token]) {
      Object.assign(mark, { type: "text", nesting: 0, content: mark.markup });
    }
  }
}

function isEmphasis(mark: string, { before, inside, after }: Span): boolean {
  const startsWord = /(^|[\s(["“'‘—])$/.test(before);
  const endsWord = /^($|[\s)\]"”'’—]|[.,;:!?](\D|$))/.test(after);
  const followsFigure = /[\d)] *$/.test(before) && /^\P{L}/u.test(inside);
  const precedesFigure = /[\d)]/.test(inside.slice(-1)) && /^ *[\d(]/.test(after);
  const isPattern = inside.startsWith("/") || inside.endsWith("/");
  if (!startsWord || !endsWord || followsFigure || precedesFigure || isPattern) return false;
  if (mark === "*") return /^\p{L}[\p{L}\p{M}\s.,;:!?'’"“”-]*$/u.test(inside);
  // Underscores are more often part of a name, such as `__init__`.
  return !mark.includes("_");
}
