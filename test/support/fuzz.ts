/** Options for fast-check: quick and repeatable, unless FUZZ_RUNS or FUZZ_SEED asks for another run. */
export const fuzzOptions = {
  seed: Number(process.env.FUZZ_SEED ?? 24282),
  numRuns: Number(process.env.FUZZ_RUNS ?? 200),
};
