import { availableParallelism } from 'node:os';

const common = {
  testEnvironment: 'node',
  extensionsToTreatAsEsm: ['.ts'],
  moduleNameMapper: { '^(\\.{1,2}/.*)\\.js$': '$1' },
  modulePathIgnorePatterns: ['<rootDir>/dist/'],
  transform: { '\\.ts$': ['@swc/jest', { jsc: { target: 'es2023', parser: { syntax: 'typescript' } } }] },
};

export default {
  testTimeout: 60_000,
  // More workers than cores, because many tests spend their time waiting for a socket or a timer.
  maxWorkers: Math.min(availableParallelism() + 1, 8),
  // Node never frees the ES modules of a finished test file.
  workerIdleMemoryLimit: '768MB',
  projects: [
    // Needs only Node and the checkout.
    {
      ...common,
      displayName: 'product',
      testMatch: ['<rootDir>/test/**/*.test.ts'],
      testPathIgnorePatterns: ['<rootDir>/test/peers/', '\\.long\\.test\\.ts$'],
    },
    // Long loops, such as many seeds or many crashes. These too need only Node and the checkout.
    {
      ...common,
      displayName: 'long',
      testMatch: ['<rootDir>/test/**/*.long.test.ts'],
      testPathIgnorePatterns: ['<rootDir>/test/peers/'],
    },
    // Needs Kamailio, SIPp, PostgreSQL, Chromium and curl; .ci/run installs them.
    { ...common, displayName: 'peers', testMatch: ['<rootDir>/test/peers/**/*.test.ts'] },
  ],
};
