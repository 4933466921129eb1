/** What the store knows of each gateway, apart from its events. Both databases run this SQL. */

export interface GatewayRow {
  name: string;
  /** The highest cursor that it has been given. */
  shown: number;
  /** Which radios were whose when it was given that. */
  radios: string;
  heardAt: number | null;
  /** What it last said of itself, as JSON. */
  health: string | null;
}

/** `shown` only rises while `radios` stays the same. What is left out stays as it is. */
export type GatewayNote = { name: string } & (
  Pick<GatewayRow, 'shown' | 'radios'> | { heardAt: number; health?: string }
);

export const READ_GATEWAYS = 'SELECT name, shown, radios, heard_at AS "heardAt", health FROM gateways';

export function noteGatewaySql(note: GatewayNote, [name, a, b]: string[]): { text: string; values: unknown[] } {
  if ('shown' in note) {
    const text = `INSERT INTO gateways (name, shown, radios) VALUES (${name}, ${a}, ${b})
      ON CONFLICT (name) DO UPDATE SET shown = excluded.shown, radios = excluded.radios
      WHERE excluded.shown > gateways.shown OR excluded.radios <> gateways.radios`;
    return { text, values: [note.name, note.shown, note.radios] };
  }
  const text = `INSERT INTO gateways (name, heard_at, health) VALUES (${name}, ${a}, ${b})
    ON CONFLICT (name) DO UPDATE SET heard_at = excluded.heard_at, health = coalesce(excluded.health, gateways.health)`;
  return { text, values: [note.name, note.heardAt, note.health ?? null] };
}
