import { UserError } from '../platform/errors.js';

/** A store's format is the number of migrations that have been applied to it. */
export function refuseNewerFormat(name: string, found: number, known: number): void {
  if (found <= known) return;
  throw new UserError(
    `The store ${name} has format ${found}, and this release knows formats up to ${known}. ` +
      'Upgrade mcdata-engine, or restore a backup that this release made.',
  );
}

/** A reader changes nothing, and reads every earlier format as it is. */
export function requireReadableFormat(name: string, found: number, known: number): void {
  refuseNewerFormat(name, found, known);
  if (found === 0) throw noStore(name);
}

export function requireCurrentFormat(name: string, found: number, known: number): void {
  requireReadableFormat(name, found, known);
  if (found < known) {
    throw new UserError(`The store ${name} has the older format ${found}. Run "mcdata serve" once to migrate it.`);
  }
}

export function noStore(name: string): UserError {
  return new UserError(`There is no store at ${name}. Check the location; "mcdata serve" creates a new store.`);
}
