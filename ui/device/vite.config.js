import { readFileSync } from "node:fs";
import { join } from "node:path";
import { svelte } from "@sveltejs/vite-plugin-svelte";
import { defineConfig } from "vite";

const here = (path) => join(import.meta.dirname, path);

/** The manifest names these, so they keep their names. */
const icons = {
  name: "icons",
  generateBundle() {
    for (const fileName of ["256x256.png", "512x512.png"]) {
      const source = readFileSync(here(`../../icons/${fileName}`));
      this.emitFile({ type: "asset", fileName, source });
    }
  },
};

export default defineConfig({
  // It works under any path, and all its files are in one folder.
  base: "./",
  plugins: [svelte({ configFile: here("../svelte.config.js") }), icons],
  build: {
    assetsDir: "",
    assetsInlineLimit: 0,
    modulePreload: false,
    target: "safari17",
    rolldownOptions: {
      input: { page: here("index.html"), worker: here("../src/device/worker.ts") },
      // A browser knows a service worker by its address.
      output: {
        entryFileNames: ({ name }) => (name === "worker" ? "worker.js" : "[name]-[hash].js"),
      },
    },
  },
});
