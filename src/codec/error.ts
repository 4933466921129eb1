type CodecErrorKind = 'malformed' | 'protected' | 'tooLarge';

/** Input that cannot be read, or a value that the wire format cannot hold. The message does not repeat the line. */
export class CodecError extends Error {
  override readonly name = 'CodecError';

  constructor(
    readonly kind: CodecErrorKind,
    message: string,
    readonly line?: number,
  ) {
    super(message);
  }
}

export function malformed(message: string, line?: number): CodecError {
  return new CodecError('malformed', message, line);
}

/** Enough of a sender's text to recognise it in an error. */
export function excerpt(text: string, length = 60): string {
  return text.length > length ? `${text.slice(0, length)}...` : text;
}
