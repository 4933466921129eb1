/** For `mcdata decode`: one SIP message, part by part. */
import { CodecError } from '../../codec/error.js';
import { explainBody } from '../../codec/explain.js';
import type { SipMessage } from '../../sip/message/message.js';
import { readParts } from '../../sip/message/mime.js';
import { SipError } from '../../sip/message/parse.js';

export type Print = (line: string) => void;

const SECRET_HEADER = /^(?:proxy-)?authorization$/i;

/** Throws whatever is not a fault of the input. */
export function reasonOf(error: unknown): string {
  if (error instanceof CodecError && error.line !== undefined) return `line ${error.line}: ${error.message}`;
  if (error instanceof CodecError || error instanceof SipError) return error.message;
  throw error;
}

/** Gives what could not be read. A faulty part does not hide the others. */
export function explainSip(message: SipMessage, print: Print): string[] {
  print('method' in message ? `${message.method} ${message.uri}` : `${message.status} ${message.reason}`);
  for (const [name, value] of message.headers.lines)
    print(`  ${name}: ${SECRET_HEADER.test(name) ? '(not shown)' : value}`);

  const faults: string[] = [];
  const attempt = (what: string, work: () => void): void => {
    try {
      work();
    } catch (error) {
      print(`  Cannot be read: ${reasonOf(error)}`);
      faults.push(`${what} (${reasonOf(error)})`);
    }
  };
  attempt('the body', () =>
    readParts(message.headers.get('content-type'), message.body).forEach(({ type, body, charset }, index) => {
      print('');
      print(`Part ${index + 1}: ${type}, ${body.length} octets`);
      attempt(`part ${index + 1}`, () => explainBody(type, body, charset).forEach((line) => print(`  ${line}`)));
    }),
  );
  return faults;
}
