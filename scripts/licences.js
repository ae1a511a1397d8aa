// Fails if a dependency that we ship has a licence that is not allowed, on any platform.
// With `--notices PROGRAM...`, prints the licences that must go along with those programs.

import { execFileSync } from "node:child_process";
import { existsSync, readFileSync, readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import satisfies from "spdx-satisfies";

/** None puts a condition on our own code. MPL-2.0 covers only its own files, which we do not change. */
const ALLOWED = [
  ...["0BSD", "Apache-2.0", "Apache-2.0 WITH LLVM-exception", "BSD-2-Clause", "BSD-3-Clause"],
  ...["BSL-1.0", "CC0-1.0", "CDLA-Permissive-2.0", "ISC", "MIT", "MPL-2.0", "PSF-2.0"],
  ...["Unicode-3.0", "Unlicense", "WTFPL", "Zlib", "blessing"],
];

/** It is a tool, and its runtime is compiled into the page too. */
const COMPILED_IN = ["node_modules/svelte"];

const ROOT = join(import.meta.dirname, "..");
const read = (...path) => readFileSync(join(...path), "utf8");

/**
 * @typedef {{ name: string, version: string, license?: string, folder: string }} Dependency
 * @param {string[]} programs with none, all that are in the workspace
 * @returns {Dependency[]}
 */
function crates(programs) {
  const cargo = (...args) =>
    execFileSync("cargo", [...args, "--locked"], {
      cwd: ROOT,
      maxBuffer: 2 ** 30,
      encoding: "utf8",
    });
  const isAll = programs.length === 0;
  // `cargo metadata` would count the features that only other programs turn on.
  const chosen = isAll ? ["--workspace", "--target=all"] : programs.map((name) => `-p${name}`);
  const tree = cargo("tree", "--edges=no-dev", "--prefix=none", ...chosen);
  const used = new Set(tree.match(/^\S+ \S+/gm));
  const platform = isAll ? [] : ["--filter-platform=host-tuple"];
  return JSON.parse(cargo("metadata", "--format-version=1", ...platform))
    .packages.filter(({ name, version, source }) => source && used.has(`${name} v${version}`))
    .map((it) => ({ ...it, folder: dirname(it.manifest_path) }));
}

/** @returns {Dependency[]} */
function modules() {
  return Object.entries(JSON.parse(read(ROOT, "package-lock.json")).packages)
    .filter(([path, { dev }]) => path && (!dev || COMPILED_IN.includes(path)))
    .map(([path, it]) => ({
      ...it,
      name: path.replace(/.*node_modules\//, ""),
      folder: join(ROOT, path),
    }));
}

/** @param {Dependency} dependency */
function isAllowed({ license }) {
  try {
    return satisfies(license.replace(/ ?\/ ?/g, " OR "), ALLOWED);
  } catch {
    return false;
  }
}

/**
 * Each text once, after the names of all that have it.
 * @param {Dependency[]} dependencies
 */
function notices(dependencies) {
  const users = new Map();
  for (const { name, version, license, folder } of dependencies) {
    const entries = existsSync(folder) ? readdirSync(folder, { withFileTypes: true }) : [];
    const files = entries.filter(
      (it) => it.isFile() && /^(licen[cs]e|copying|notice)/i.test(it.name),
    );
    const texts = files.map((it) => read(folder, it.name).trim());
    for (const text of texts.length > 0 ? texts : ["Under the standard text of that licence."]) {
      users.set(text, [...(users.get(text) ?? []), `${name} ${version} (${license})`]);
    }
  }
  return [
    "Chaperone is under either of these two licences, as you choose. Those of what it includes follow.",
    ...["LICENSE-MIT", "LICENSE-APACHE"].map((name) => read(ROOT, name)),
    ...[...users].map(([text, names]) => `${names.join("\n")}\n\n${text}`),
  ].join(`\n\n${"-".repeat(79)}\n\n`);
}

const [flag, ...programs] = process.argv.slice(2);
// Each package has a page: the window's, or the one for linked devices.
const dependencies = [...crates(programs), ...modules()];
const refused = dependencies.filter((it) => !isAllowed(it));
for (const { name, version, license } of refused) {
  console.error(`${name} ${version} has a licence that is not allowed: ${license ?? "none"}`);
  process.exitCode = 1;
}
console.log(
  flag === "--notices"
    ? notices(dependencies)
    : `Checked the licences of ${dependencies.length} dependencies.`,
);
