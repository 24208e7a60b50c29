import js from "@eslint/js";
import globals from "globals";

export default [
  js.configs.recommended,
  {
    languageOptions: { globals: { ...globals.browser, ...globals.node } },
    rules: {
      eqeqeq: "error",
      "max-len": ["error", 100],
      "no-restricted-properties": ["error", { property: "innerHTML" }, { property: "outerHTML" }],
      "prefer-const": "error",
    },
  },
];
