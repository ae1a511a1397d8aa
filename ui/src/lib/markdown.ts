/**
 * Markdown as a tree of a few harmless elements. No HTML is ever made from it, and there is no
 * element that loads anything. What the parser would leave out is shown as plain text instead.
 */

import markdownIt, { type Token } from "markdown-it";

export type Node =
  | { kind: "text" | "code" | "block"; text: string }
  | { kind: "link"; href: string; children: Node[] }
  | { kind: "element"; tag: string; attributes: { start?: string; tabindex?: 0 }; children: Node[] }
  | { kind: "br" | "hr" };

const MAX_CHARS = 64 * 1024;
const MAX_TOKENS = 5000;
const MAX_DEPTH = 16;
const TAGS = new Set("p ul ol li blockquote strong em s table thead tbody tr th td".split(" "));

// A reference's definition would not show, and an entity could spell a hidden character.
const parser = markdownIt({ breaks: true, linkify: true, maxNesting: MAX_DEPTH + 4 });
parser.disable(["reference", "entity"]);

/** Null if the text is too long, too deep or would lose a part, and so is to be shown as it is. */
export function parse(text: string): Node[] | null {
  if (text.length > MAX_CHARS) return null;
  const blocks = parser.parse(text, {});
  const tokens = blocks.flatMap((it) => (it.type === "inline" ? (it.children ?? []) : [it]));
  if (tokens.length > MAX_TOKENS || dropsCells(blocks, text.split(/\r\n?|\n/))) return null;

  const root: Node[] = [];
  const open = [root];
  for (const token of tokens.filter(({ hidden }) => !hidden)) {
    if (token.nesting === -1) {
      open.pop();
      continue;
    }
    const nodes = nodesOf(token);
    open.at(-1)?.push(...nodes);
    if (token.nesting === 1 && nodes[0] && "children" in nodes[0]) open.push(nodes[0].children);
    if (open.length > MAX_DEPTH) return null;
  }
  return root.length > 0 ? root : null;
}

/** Whether a table's row has more cells than its heading, and so would lose them. */
function dropsCells(blocks: Token[], lines: string[]): boolean {
  let columns = 0;
  return blocks.some(({ type, map }) => {
    if (type === "table_open") columns = 0;
    if (type === "th_open") columns += 1;
    if (type !== "tr_open" || columns === 0) return false;
    const row = (lines[map?.[0] ?? -1] ?? "").replaceAll("\\|", "").trim();
    return row.replace(/^[>\s]*\||\|$/g, "").split("|").length > columns;
  });
}

function nodesOf(token: Token): Node[] {
  const attribute = (name: string): string => String(token.attrGet(name) ?? "");
  const title: Node[] = attribute("title")
    ? [{ kind: "text", text: ` (${attribute("title")})` }]
    : [];
  switch (token.type) {
    case "link_open":
      return [{ kind: "link", href: attribute("href"), children: [] }, ...title];
    case "image": {
      const text = `Picture: ${token.content || attribute("src")}`;
      return [
        { kind: "link", href: attribute("src"), children: [{ kind: "text", text }] },
        ...title,
      ];
    }
    case "code_inline":
      return [{ kind: "code", text: token.content }];
    case "code_block":
    case "fence": {
      // One word there names the language. More is a message.
      const info = /^\S{0,20}$/.test(token.info.trim()) ? "" : `${token.info}\n`;
      return [{ kind: "block", text: info + token.content.replace(/\n$/, "") }];
    }
    case "softbreak":
    case "hardbreak":
      return [{ kind: "br" }];
    case "hr":
      return [{ kind: "hr" }];
  }
  if (token.nesting === 0) return [{ kind: "text", text: token.content }];
  // A heading is a `div`, so that it is never taken for a heading of the window's own.
  const tag = TAGS.has(token.tag) ? token.tag : "div";
  // A wide table scrolls, and the keyboard must be able to do that too.
  if (tag === "table") return [{ kind: "element", tag, attributes: { tabindex: 0 }, children: [] }];
  const attributes = attribute("start") ? { start: attribute("start") } : {};
  return [{ kind: "element", tag, attributes, children: [] }];
}
