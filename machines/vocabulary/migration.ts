/** What turns the saved state of one version of a machine into that of the next. Empty if they save the same. */
export interface Migration {
  /** Old path to new path, such as `accepted.delivering`. A state's children move with it. */
  states?: Readonly<Record<string, string>>;
  /** Old name to new name. A timer that runs keeps its deadline. */
  delays?: Readonly<Record<string, string>>;
  context?: (before: never) => unknown;
}

/** Keyed by the version that each migrates from. A released migration is never edited. */
export type Migrations = Readonly<Record<number, Migration>>;
