// Every script is checked, but for the untyped ones that tsconfig.json excludes.
// A checked script imports one of those through a .d.ts beside it.

import js from "@eslint/js";
import typed from "./tsconfig.json" with { type: "json" };

export default [
  { ignores: [".venv/", "dist/", ...typed.exclude] },
  js.configs.recommended,
  // tsc knows the browser's globals, and reports any name that is not defined.
  { rules: { "no-undef": "off", "no-var": "error", "prefer-const": "error", eqeqeq: ["error", "smart"] } },
];
