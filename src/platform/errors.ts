/** A fault in what a person gave us. A command prints its message, without a stack, and exits with 1. */
export class UserError extends Error {
  override readonly name: string = 'UserError';
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
