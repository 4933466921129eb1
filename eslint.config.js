import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import tseslint from 'typescript-eslint';

/** Imports point one way: each folder of src/ names all that it may import. */
const mayImport = {
  platform: [],
  sip: ['platform'],
  msrp: ['platform'],
  codec: ['platform'],
  capture: ['platform', 'sip'],
  store: ['platform'],
  settings: ['platform', 'sip', 'codec'],
  directory: ['platform', 'sip', 'codec', 'settings'],
  engine: ['platform', 'store', 'machines'],
  procedures: ['platform', 'store', 'machines', 'engine'],
  charts: ['platform', 'machines'],
  history: ['platform', 'store', 'machines', 'engine', 'procedures'],
  wire: ['platform', 'sip', 'msrp', 'codec', 'machines'],
  roles: [
    'platform',
    'sip',
    'msrp',
    'codec',
    'wire',
    'settings',
    'directory',
    'store',
    'engine',
    'procedures',
    'machines',
  ],
  gateways: ['platform', 'codec', 'settings', 'store', 'engine', 'procedures', 'machines'],
  client: ['platform', 'sip', 'msrp', 'codec', 'wire', 'machines'],
  http: ['platform', 'codec', 'settings', 'directory', 'store', 'engine', 'procedures', 'history', 'machines', 'roles'],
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

/** The same within machines/ and src/roles/. The files at the top of each may import any of its folders. */
const machinesMayImport = {
  trust: ['vocabulary'],
  vocabulary: [],
  controlling: ['vocabulary'],
  delivery: ['vocabulary'],
  client: ['vocabulary'],
  gateway: ['vocabulary'],
  participating: ['vocabulary'],
  affiliation: ['vocabulary', 'controlling'],
  iwf: ['vocabulary', 'controlling'],
  mediaStorage: ['vocabulary', 'controlling'],
  mediaPlane: ['vocabulary', 'controlling'],
  alert: ['vocabulary', 'controlling', 'delivery'],
  alias: ['vocabulary', 'affiliation'],
};
const rolesMayImport = {
  common: [],
  mediaStorage: ['common'],
  mediaPlane: ['common', 'mediaStorage', 'controlling', 'participating'],
  controlling: ['common', 'mediaStorage'],
  participating: ['common', 'controlling'],
  affiliation: ['common', 'controlling'],
  alias: ['common', 'affiliation'],
  alert: ['common', 'controlling', 'participating', 'affiliation', 'delivery'],
  iwf: ['common', 'participating', 'affiliation', 'alert'],
  delivery: ['common', 'mediaStorage', 'controlling', 'participating', 'affiliation', 'alias'],
};

// A second rule of the same kind, because a later setting of one rule would replace the earlier.
const innerDirections = (room, table) =>
  Object.entries(table).map(([folder, allowed]) => {
    const regex = `^\\.\\./(?!(${['\\.\\.', ...allowed].join('|')})/)`;
    const message = `${room}/${folder} may import only these beside it: ${allowed.join(', ') || 'none'}.`;
    return {
      files: [`${room}/${folder}/*`],
      rules: { '@typescript-eslint/no-restricted-imports': ['error', { patterns: [{ regex, message }] }] },
    };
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
  {
    rules: {
      'no-restricted-syntax': [
        'error',
        {
          selector: 'ImportDeclaration[importKind="value"][source.value="better-sqlite3"]',
          message: 'Use openDatabase, which loads the driver that suits this Node.',
        },
      ],
    },
  },
  importsOnly('machines/**', '^(?!xstate$|\\.)|/src/', 'The machines import xstate and nothing else.'),
  importsOnly('src/service/**', '^(\\.\\./)+cli/', 'The service does not import the commands.'),
  ...importDirections,
  // The client of the gateway API takes the types of its JSON from the server's schemas, and nothing else.
  {
    files: ['src/gateways/api.ts'],
    rules: {
      'no-restricted-imports': 'off',
      '@typescript-eslint/no-restricted-imports': [
        'error',
        { patterns: [{ regex: '^\\.\\./(?!platform/)', allowTypeImports: true }] },
      ],
    },
  },
  ...innerDirections('machines', machinesMayImport),
  ...innerDirections('src/roles', rolesMayImport),
  {
    files: ['src/engine/**'],
    rules: {
      '@typescript-eslint/no-restricted-imports': [
        'error',
        {
          patterns: [
            {
              regex: '/machines/(?!vocabulary/)',
              allowTypeImports: true,
              message: 'The engine is given its machines.',
            },
          ],
        },
      ],
    },
  },
);
