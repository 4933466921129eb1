/** The status of an MSRP response, and its comment. */
export interface Verdict {
  status: number;
  comment: string;
}

export const OK: Verdict = { status: 200, comment: 'OK' };

/** A message did not get across whole. */
export class TransferFailed extends Error {
  override readonly name = 'TransferFailed';

  constructor(readonly verdict: Verdict) {
    super(verdict.comment);
  }
}

/** RFC 4975 10.4: what a transaction that cannot finish counts as. */
export const brokenOff = (comment: string): Verdict => ({ status: 408, comment });
