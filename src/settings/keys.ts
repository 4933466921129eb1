// The names of the settings, and which of them a mistyped one was meant to be.
import { z } from 'zod';
import { editsBetween } from '../codec/spelling.js';
import { type Fault, type KeyPath, nameOf } from './faults.js';

/** Every key under a schema, such as "sip", "sip.listen" and "users[].id". */
export function keysOf(schema: z.core.$ZodType, name = ''): string[] {
  if (schema instanceof z.ZodPipe) return [...keysOf(schema.in, name), ...keysOf(schema.out, name)];
  if (schema instanceof z.ZodOptional || schema instanceof z.ZodPrefault) return keysOf(schema.unwrap(), name);
  if (schema instanceof z.ZodArray) return keysOf(schema.element, `${name}[]`);
  if (!(schema instanceof z.ZodObject)) return [];
  return Object.entries(schema.shape as z.ZodRawShape).flatMap(([key, inner]) => {
    const child = name ? `${name}.${key}` : key;
    return [child, ...keysOf(inner, child)];
  });
}

const parentOf = (name: string): string => name.slice(0, Math.max(0, name.lastIndexOf('.')));
const leafOf = (name: string): string => name.slice(name.lastIndexOf('.') + 1);
export const plain = (key: string): string => key.toLowerCase().replace(/[-_\s]/g, '');

export function nearest(key: string, candidates: string[]): string | undefined {
  const typed = plain(key);
  const [best] = candidates
    .map((candidate) => ({ candidate, edits: editsBetween(typed, plain(candidate)) }))
    .sort((a, b) => a.edits - b.edits);
  if (best && best.edits <= Math.max(2, best.candidate.length / 3) && best.edits < typed.length) return best.candidate;
  return candidates.find((candidate) => typed.length >= 3 && plain(candidate).includes(typed));
}

/**
 * A slip in punctuation can turn a secret token into a key, so an error quotes a key only if it looks like a setting.
 */
export function unknownKey(parent: KeyPath, key: string, hasValue: boolean, known: string[]): Fault {
  const section = nameOf(parent).replace(/\[\d+\]/g, '[]');
  const siblings = known.filter((name) => parentOf(name) === section).map(leafOf);
  const named = (remedy: string): Fault => ({ path: [...parent, key], message: `is not a setting: ${remedy}` });

  if (/^[a-z][\w. -]{0,39}$/i.test(key)) {
    const homes = known.filter((name) => leafOf(name) === key).map((name) => parentOf(name) || 'the top level');
    const meant = nearest(key, siblings);
    if (meant !== undefined && plain(meant) === plain(key)) return named(`did you mean ${meant}?`);
    if (known.includes(key) && key.includes('.')) return named(`write ${leafOf(key)} under ${parentOf(key)}`);
    if (homes.length > 0) {
      const other = meant === undefined ? '' : `did you mean ${meant}? Otherwise `;
      return named(`${other}check its indentation, for it belongs in ${homes.join(' or ')}`);
    }
    if (meant !== undefined) return named(`did you mean ${meant}?`);
    if (hasValue) return named(`the keys here are ${siblings.join(', ')}`);
  }
  const joined = siblings.find((sibling) => key.startsWith(`${sibling}:`) || key.startsWith(`${sibling}=`));
  return joined === undefined
    ? { path: parent, message: `holds something that is not a setting: the keys here are ${siblings.join(', ')}` }
    : { path: [...parent, joined], message: 'needs a colon and a space before its value' };
}
