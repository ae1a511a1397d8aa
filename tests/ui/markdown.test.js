// Formatting never changes a figure. `SEED` makes other texts.

import assert from "node:assert/strict";
import { test } from "node:test";
import { fileURLToPath } from "node:url";
import { runnerImport } from "vite";
import { SEED, dice } from "../support/random.js";

const source = fileURLToPath(new URL("../../ui/src/lib/markdown.ts", import.meta.url));
const { asTyped, parse } = (await runnerImport(source)).module;

const INLINE = new Set(["strong", "em", "s"]);

/** The characters that a reader sees. With `tags`, emphasis is written as in HTML. */
function textOf(nodes, tags = false) {
  const one = (node) => {
    if ("text" in node) return node.kind === "block" ? `${node.text}\n` : node.text;
    const inside = textOf(node.children ?? [], tags);
    if (node.kind === "link") return inside;
    if (INLINE.has(node.tag)) return tags ? `<${node.tag}>${inside}</${node.tag}>` : inside;
    return node.kind === "item" ? `${node.marker} ${inside}\n` : `${inside}\n`;
  };
  return nodes.map(one).join("");
}

const squeezed = (text) => text.replace(/\s+/g, " ").trim();
const shown = (text, tags) => squeezed(textOf(parse(text) ?? asTyped(text), tags));

function chooser(name) {
  const roll = dice(name);
  const pick = (choices) => choices[Math.floor(roll() * choices.length)];
  const some = (most, make) => Array.from({ length: 1 + Math.floor(roll() * most) }, make);
  return { pick, some };
}

test("text that only looks like Markdown is shown as it was written", () => {
  for (const text of [
    "3*1800 + 2*250",
    "3 *1800 + 2* 250",
    "2**10 - 3**2",
    "(a+b)*(c+d)*(e+f)",
    "width*height*depth",
    "3. Liability\n7. Term\n12. Fees",
    "2027. That is the year",
    "007) Agent",
    "- 200 discount\n+ 50 delivery\n* 2 rooms",
    "- - 5",
    "- - -",
    "# of seats: 12",
    "## Invoice #",
    "> 5 seats",
    ">= 3 years",
    "> CHF 500",
    "- > EUR 500: the manager signs\n- < EUR 500: nobody does",
    "Exclude **/build/** and **/dist/**",
    "Card ****1234****",
    "Rating:\n*****",
    "Total = price *quantity* rate",
    "\\\\server\\share and C:\\temp\\*.log, 5 \\* 3",
    "__init__ and _private_",
    "rates[2](1.5) and ![1](2)",
    "[1]: 400",
    "&#49;00 &minus; 5",
    "Total\n===",
    "https://example.org/100%25/a%20b",
    "https://xn--bcher-kva.example/1",
    "| a |\n|---|\n| 1 | 2 |",
  ]) {
    assert.equal(shown(text), squeezed(text));
  }
});

test("a model's usual Markdown is formatted", () => {
  for (const [text, expected] of [
    [
      "The total is **$1,200**, *not* ~~900~~.",
      "The total is <strong>$1,200</strong>, <em>not</em> <s>900</s>.",
    ],
    ["**Price:** 3*1800 + 2*250", "<strong>Price:</strong> 3*1800 + 2*250"],
    ["# Findings\n## Q3 in `2026`", "Findings Q3 in 2026"],
    ["| Item | Cost |\n|---|--:|\n| Tax | -5 |", "Item Cost Tax -5"],
    ["```sh\necho $((2*3*4))\n```", "sh echo $((2*3*4))"],
  ]) {
    assert.equal(shown(text, true), expected);
  }
});

test(`a sum is shown whole, wherever it stands in Markdown (seed ${SEED})`, () => {
  const { pick, some } = chooser("sums");
  const number = () => pick(["7", "12", "1800", "0.5", "1,200", "(2+3)", "(4*5)"]);
  const gap = () => pick(["", "", " "]);
  const term = () =>
    gap() + pick("* * ** + - / ^ = > < >= _ \\ % # ~ &".split(" ")) + gap() + number();
  const sign = () => pick(["", "", "", "-", "- ", "+ ", "* ", "> ", ">", "# ", "~", "9. ", "04) "]);
  const sum = () => sign() + number() + some(4, term).join("");
  const places = ["@", "So @ in all.", "- @", "5. @", "## @", "> About @", "**Sum:** @", "`@`"];
  const blocks = [...places, "```\n@\n```", "| a | b |\n|---|---|\n| @ | c |", "Total\n@\n---"];
  for (let round = 0; round < 3000; round++) {
    const sums = some(3, sum);
    const text = sums.map((it) => pick(blocks).replace("@", it)).join(pick(["\n", "\n\n"]));
    const seen = shown(text);
    for (const it of sums) assert.ok(seen.includes(it), `${it} in ${JSON.stringify([text, seen])}`);
  }
});

test(`any text loses nothing but formatting marks, and gains nothing (seed ${SEED})`, () => {
  const { pick, some } = chooser("noise");
  const marks = "* ** _ ~~ ` ``` # ## > - + | |-| --- : . ) ( [ ] ! \\ < = &#49; %31".split(" ");
  const pieces = [
    ...marks,
    " ",
    " ",
    "\n",
    "\n",
    "\t",
    "    ",
    "0",
    "1",
    "42",
    "é",
    "word",
    "http://a.example/",
  ];
  const bare = (text) => text.replace(/[\s*~`#|:-]/g, "");
  for (let round = 0; round < 5000; round++) {
    const text = some(24, () => pick(pieces)).join("");
    assert.equal(bare(shown(text)), bare(text), JSON.stringify(text));
    assert.equal(textOf(asTyped(text)), text);
  }
});
