import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import tseslint from 'typescript-eslint';

/** Imports point one way: each folder of src/ names all that it may import. */
const mayImport = {
  platform: [],
  sip: ['platform'],
  codec: ['platform'],
  store: ['platform'],
  settings: ['platform', 'sip', 'codec'],
  directory: ['platform', 'sip', 'codec', 'settings'],
  engine: ['platform', 'store', 'machines'],
  charts: ['platform', 'machines'],
  history: ['platform', 'store', 'machines', 'engine'],
  wire: ['platform', 'sip', 'codec', 'machines'],
  media: ['platform', 'sip', 'codec', 'settings', 'directory', 'engine', 'machines'],
  roles: ['platform', 'sip', 'codec', 'wire', 'settings', 'directory', 'store', 'engine', 'machines', 'media'],
  client: ['platform', 'sip', 'codec', 'wire', 'machines'],
  http: ['platform', 'codec', 'settings', 'directory', 'store', 'engine', 'history', 'machines', 'media', 'roles'],
};
const folders = [...Object.keys(mayImport), 'machines', 'service', 'cli'];

const importsOnly = (files, regex, message) => ({
  files: [files],
  rules: { 'no-restricted-imports': ['error', { patterns: [{ regex, message }] }] },
});

const importDirections = Object.entries(mayImport).map(([folder, allowed]) => {
  const forbidden = folders.filter((other) => other !== folder && !allowed.includes(other));
  return importsOnly(
    `src/${folder}/**`,
    `^(\\.\\./)+(${forbidden.join('|')})/`,
    `src/${folder} may import only: ${allowed.join(', ') || 'packages'}.`,
  );
});

export default defineConfig(
  { ignores: ['dist', 'visualizations', 'coverage'] },
  js.configs.recommended,
  tseslint.configs.strict,
  {
    files: ['machines/**/*.ts', 'src/**/*.ts'],
    extends: [tseslint.configs.recommendedTypeCheckedOnly],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/switch-exhaustiveness-check': ['error', { considerDefaultExhaustiveForUnions: true }],
      eqeqeq: 'error',
    },
  },
  // XState infers a machine's types from `types: {} as ...`, which this rule takes for needless.
  { files: ['machines/**'], rules: { '@typescript-eslint/no-unnecessary-type-assertion': 'off' } },
  { files: ['test/**'], rules: { '@typescript-eslint/no-non-null-assertion': 'off' } },
  importsOnly('machines/**', '^(?!xstate$|\\.)|/src/', 'The machines import xstate and nothing else.'),
  importsOnly('src/service/**', '^(\\.\\./)+cli/', 'The service does not import the commands.'),
  ...importDirections,
);
