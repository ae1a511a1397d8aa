import js from "@eslint/js";
import svelte from "eslint-plugin-svelte";
import { defineConfig, globalIgnores } from "eslint/config";
import globals from "globals";
import ts from "typescript-eslint";

export default defineConfig(
  globalIgnores(["target", "fuzz", "ui/dist", "ui/device/dist", "src-tauri/gen"]),
  js.configs.recommended,
  {
    files: ["ui/src/**/*.{ts,svelte}"],
    extends: [ts.configs.strictTypeChecked, svelte.configs.recommended],
    languageOptions: {
      globals: globals.browser,
      parserOptions: { projectService: true, parser: ts.parser, extraFileExtensions: [".svelte"] },
    },
    rules: {
      "@typescript-eslint/no-confusing-void-expression": "off",
      "@typescript-eslint/restrict-template-expressions": ["error", { allowNumber: true }],
      "no-restricted-imports": [
        "error",
        { patterns: [{ group: ["@tauri-apps/*"], message: "Go through lib/backend.ts." }] },
      ],
    },
  },
  { files: ["ui/src/lib/backend.ts"], rules: { "no-restricted-imports": "off" } },
  { files: ["**/*.js"], languageOptions: { globals: globals.node } },
  {
    files: ["tests/window/*.js", "tests/support/{desktop,page,phone}.js", "bench/*.js"],
    languageOptions: { globals: globals.browser },
  },
);
