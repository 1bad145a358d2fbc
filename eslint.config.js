import js from "@eslint/js";
import { defineConfig, globalIgnores } from "eslint/config";
import globals from "globals";

const CONSOLE = "functions/console/**";
const MARKUP_SINKS = ["innerHTML", "outerHTML", "insertAdjacentHTML", "setHTMLUnsafe", "srcdoc"];

/** Each of the console's folders, and the others that it may import: see functions/console/README.md. */
const SUBJECTS = ["accounts", "grants", "spending", "wallets", "cards", "models"];
const MAY_IMPORT = {
  app: [...SUBJECTS, "ui", "platform"],
  ...Object.fromEntries(SUBJECTS.map((subject) => [subject, ["ui", "platform"]])),
  ui: ["platform"],
  platform: [],
};

function importsOnly(files, folders) {
  const places = ["\\.", ...folders.map((folder) => `\\.\\./${folder}`)];
  const pattern = {
    regex: `^(?!(${places.join("|")})/[^/]+$)`,
    message: `This folder may import only ${["itself", ...folders].join(", ")}: see functions/console/README.md.`,
  };
  return { files: [files], rules: { "no-restricted-imports": ["error", { patterns: [pattern] }] } };
}

export default defineConfig(
  globalIgnores(["**/target/", "**/.venv/", "**/.aws-sam/", "dist/", "functions/console/bundle/"]),
  js.configs.recommended,
  { rules: { eqeqeq: "error", "no-eval": "error", "no-var": "error", "prefer-const": "error" } },
  { ignores: [CONSOLE], languageOptions: { globals: globals.node } },
  {
    files: [CONSOLE + "/*.js"],
    languageOptions: { globals: globals.browser },
    rules: {
      "no-restricted-properties": [
        "error",
        ...MARKUP_SINKS.map((property) => ({ property, message: "Build nodes with h(), so that text stays text." })),
      ],
      "no-restricted-globals": ["error", { name: "parseFloat", message: "Amounts are BigInt: see money.js." }],
    },
  },
  // A folder that is not yet listed may import no other.
  importsOnly(CONSOLE + "/*.js", []),
  Object.entries(MAY_IMPORT).map(([folder, others]) => importsOnly(`functions/console/${folder}/*.js`, others)),
);
