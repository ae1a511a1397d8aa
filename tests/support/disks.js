// Disks that are small, and disks that lack some calls.

import { closeSync, mkdirSync, openSync, readdirSync, rmSync, statSync, writeSync } from "node:fs";
import { join } from "node:path";

/** Puts a tmpfs at `folder` for all of `person`'s commands. `path` is where the test sees it. */
export async function smallDisk(person, folder, size) {
  mkdirSync(folder, { recursive: true });
  const script = `mount -t tmpfs -o size=${size} disk "$0" && echo mounted && exec sleep infinity`;
  const holder = person.scope.start("unshare", [
    "--map-root-user",
    "--mount",
    "sh",
    "-c",
    script,
    folder,
  ]);
  await holder.line();
  person.env.PATH = process.env.PATH;
  person.wrap = [
    "nsenter",
    `-t${holder.pid}`,
    "-U",
    "-m",
    "--preserve-credentials",
    `--wd=${person.folder}`,
  ];
  const path = `/proc/${holder.pid}/root${folder}`;
  return {
    path,
    /** Leaves no byte free. */
    fill() {
      const [file, block] = [openSync(join(path, "filler"), "a"), Buffer.alloc(1 << 20)];
      try {
        for (;;) writeSync(file, block);
      } catch (error) {
        if (error.code !== "ENOSPC") throw error;
      }
      closeSync(file);
    },
    makeRoom: () => rmSync(join(path, "filler")),
  };
}

/** Has these system calls of `person`'s commands fail, each with its error. With `only`, on that path. */
export function failCalls(person, errors, only) {
  const injections = Object.entries(errors).map(
    ([call, error]) => `--inject=${call}:error=${error}`,
  );
  const traced = [`--trace=${Object.keys(errors)}`, ...(only ? ["-P", only] : [])];
  person.env.PATH = process.env.PATH;
  person.wrap = [
    "strace",
    "-f",
    "-qq",
    "--seccomp-bpf",
    "-o",
    join(person.folder, "calls"),
    ...traced,
    ...injections,
  ];
}

export function sizeOf(folder) {
  const sizes = readdirSync(folder, { recursive: true }).map((name) =>
    statSync(join(folder, name)),
  );
  return sizes.filter((it) => it.isFile()).reduce((sum, it) => sum + it.size, 0);
}
