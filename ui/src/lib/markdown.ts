/**
 * Markdown as a tree of a few harmless elements. No HTML is ever made from it, and there is no
 * element that loads anything. A mark that may be a sign or an operator stays in the text.
 */

import markdownIt, { type Token } from "markdown-it";
import { keepOperators, losesText } from "./markdown-marks";

export type Node =
  | { kind: "text" | "code" | "block"; text: string }
  | { kind: "link"; href: string; children: Node[] }
  | { kind: "item"; marker: string; children: Node[] }
  | { kind: "element"; tag: string; attributes: { class?: string; tabindex?: 0 }; children: Node[] }
  | { kind: "br" | "hr" };

const MAX_CHARS = 64 * 1024;
const MAX_TOKENS = 5000;
const MAX_DEPTH = 16;
const TAGS = new Set("p ul ol strong em s table thead tbody tr th td".split(" "));

const parser = markdownIt({ breaks: true, linkify: true, maxNesting: MAX_DEPTH + 4 });
// Each of these would hide or replace something that was written. A bare address is still a link.
parser.disable([
  "reference",
  "entity",
  "escape",
  "link",
  "image",
  "autolink",
  "lheading",
  "blockquote",
]);
parser.normalizeLinkText = (text: string): string => text;

/** The text unchanged, with its web addresses as links. */
export function asTyped(text: string): Node[] {
  const matches = text.length > MAX_CHARS ? null : parser.linkify.match(text);
  const nodes: Node[] = [];
  let position = 0;
  for (const { index, lastIndex, url, raw } of matches ?? []) {
    nodes.push(textNode(text.slice(position, index)));
    nodes.push({ kind: "link", href: parser.normalizeLink(url), children: [textNode(raw)] });
    position = lastIndex;
  }
  return [...nodes, textNode(text.slice(position))];
}

/** Null if the text is too long, too deep or would lose a part, and so is to be shown as typed. */
export function parse(text: string): Node[] | null {
  if (text.length > MAX_CHARS) return null;
  const blocks = parser.parse(text, {});
  const tokens = blocks.flatMap((it) => (it.type === "inline" ? (it.children ?? []) : [it]));
  const lines = text.split(/\r\n?|\n/);
  if (tokens.length > MAX_TOKENS || losesText(blocks, lines)) return null;
  for (const { children } of blocks) keepOperators(children ?? []);

  const root: Node[] = [];
  const open = [root];
  for (const token of tokens.filter(({ hidden }) => !hidden)) {
    if (token.nesting === -1) {
      open.pop();
      continue;
    }
    const node = nodeOf(token, lines);
    open.at(-1)?.push(node);
    if (token.nesting === 1 && "children" in node) open.push(node.children);
    if (open.length > MAX_DEPTH) return null;
  }
  return root.length > 0 ? root : null;
}

function nodeOf(token: Token, lines: string[]): Node {
  switch (token.type) {
    case "link_open":
      return { kind: "link", href: String(token.attrGet("href") ?? ""), children: [] };
    case "list_item_open":
      // The browser would number the items afresh, and draw a minus as a bullet.
      return { kind: "item", marker: token.info + token.markup, children: [] };
    case "heading_open": {
      // One `#` can mean "number". A `div` is never taken for a heading of the window's own.
      const isTitle = /^[^#]*# +\p{Lu}\P{N}*$/u.test(lines[token.map?.[0] ?? -1] ?? "");
      const children = token.markup === "#" && !isTitle ? [textNode("# ")] : [];
      return { kind: "element", tag: "div", attributes: { class: "heading" }, children };
    }
    case "code_inline":
      return { kind: "code", text: token.content };
    case "code_block":
    case "fence": {
      // Even a word that seems to name the language is sent, and so is shown.
      const info = token.info.trim() ? `${token.info.trim()}\n` : "";
      return { kind: "block", text: info + token.content.replace(/\n$/, "") };
    }
    case "softbreak":
    case "hardbreak":
      return { kind: "br" };
    case "hr":
      return { kind: "hr" };
  }
  if (token.nesting === 0) return textNode(token.content);
  const tag = TAGS.has(token.tag) ? token.tag : "div";
  // A wide table scrolls, and the keyboard must be able to do that too.
  return { kind: "element", tag, attributes: tag === "table" ? { tabindex: 0 } : {}, children: [] };
}

function textNode(text: string): Node {
  return { kind: "text", text };
}
