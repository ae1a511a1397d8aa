/** JSON laid out for reading. It is never rebuilt, so long numbers and repeated keys stay as sent. */

export interface Piece {
  text: string;
  isKey: boolean;
}

const MAX_CHARS = 64 * 1024;
const MAX_DEPTH = 32;
const TOKEN = /"(?:[^"\\]|\\.)*"|\{\s*\}|\[\s*\]|[{}[\],:]|[^\s{}[\],:]+/g;

/** Null if the text is not an object or an array, or is too long or too deep to lay out. */
export function layOut(text: string): Piece[] | null {
  if (text.length > MAX_CHARS || !/^\s*[{[]/.test(text)) return null;
  try {
    JSON.parse(text);
  } catch {
    return null;
  }
  const tokens = text.match(TOKEN) ?? [];
  const pieces: Piece[] = [];
  let [depth, rest] = [0, ""];
  const line = (): string => `\n${"  ".repeat(depth)}`;
  for (const [at, token] of tokens.entries()) {
    if (tokens[at + 1] === ":") {
      pieces.push({ text: rest, isKey: false }, { text: token, isKey: true });
      rest = "";
    } else if (token === "{" || token === "[") {
      if (++depth > MAX_DEPTH) return null;
      rest += token + line();
    } else if (token === "}" || token === "]") {
      depth -= 1;
      rest += line() + token;
    } else {
      rest += token + (token === "," ? line() : token === ":" ? " " : "");
    }
  }
  return [...pieces, { text: rest, isKey: false }];
}
