/** For `mcdata decode`: the AT lines of a TETRA terminal, and bare PDUs. */
import { bitsFromHex } from '../../gateways/tetra/at.js';
import { Unreadable } from '../../gateways/tetra/bits.js';
import { explainAtLog, explainPdu, isAtLog, type Explanation } from '../../gateways/tetra/explain.js';
import { SERVICE } from '../../gateways/tetra/pdu.js';
import { UserError } from '../../platform/errors.js';

/** A faulty line does not hide the others. */
function* inTurn({ lines, faults }: Explanation): Iterable<string> {
  yield* lines;
  const more = faults.length > 1 ? `, and ${faults.length - 1} more` : '';
  if (faults.length > 0) throw new UserError(`Cannot read an AT line (${faults[0]})${more}.`);
}

export function explainAtLines(text: string): Iterable<string> | undefined {
  return isAtLog(text) ? inTurn(explainAtLog(text)) : undefined;
}

/** Four digits are taken for a status. The number of digits may be odd, as in a location report. */
export function explainTetraPdu(text: string): string[] {
  const hex = text.replace(/0x|\\x|[\s:,]/gi, '');
  if (!/^[\da-f]+$/i.test(hex)) throw new UserError('--tetra takes a PDU in hex, such as 820407014869.');
  try {
    return explainPdu(hex.length === 4 ? SERVICE.status : SERVICE.type4, bitsFromHex(hex));
  } catch (error) {
    throw error instanceof Unreadable ? new UserError(`Cannot read this as a TETRA PDU: ${error.message}.`) : error;
  }
}
