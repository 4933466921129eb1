import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, it, jest } from '@jest/globals';
import { Command } from 'commander';
import { addDecodeCommand } from '../../src/cli/decode/decode.js';
import { writeGroupDocument } from '../../src/codec/documents/groupDocument.js';
import { UserError } from '../../src/platform/errors.js';
import { describeWithSamples, samplePath } from '../support/samples.js';
import { hexOf, octets, utf8 } from '../codec/helpers.js';

const folder = mkdtempSync(join(tmpdir(), 'mcdata-decode-'));
afterAll(() => rmSync(folder, { recursive: true }));

function saved(content: Uint8Array) {
  const file = join(folder, 'input');
  writeFileSync(file, content);
  return file;
}

/** What the command prints, and the UserError that it ends with. */
function decode(words: string[]) {
  const program = new Command();
  addDecodeCommand(program);
  let output = '';
  const write = jest.spyOn(process.stdout, 'write').mockImplementation((text) => Boolean((output += text)));
  try {
    program.parse(['decode', ...words], { from: 'user' });
    return { output };
  } catch (error) {
    if (error instanceof UserError) return { output, error: error.message };
    throw error;
  } finally {
    write.mockRestore();
  }
}

const IDS = '006b3cb110 11111111222243338444555555555555 aaaaaaaabbbb4ccc9dddeeeeeeeeeeee';

function request(...parts: [type: string, body: Buffer][]) {
  const framed = parts.flatMap(([type, body]) => [
    utf8(`--b\r\nContent-Type: application/${type}\r\n\r\n`),
    body,
    utf8('\r\n'),
  ]);
  const head = 'MESSAGE sip:a@x SIP/2.0\r\nAuthorization: secret\r\nc: multipart/mixed;boundary=b\r\n\r\n';
  return Buffer.concat([utf8(head), ...framed, utf8('--b--')]);
}

describe('mcdata decode', () => {
  it('explains hex, element by element', () => {
    expect(decode(`05 02 ${IDS} 22 00`.split(' '))).toEqual({
      output: `Message type                       SDS NOTIFICATION
SDS disposition notification type  DELIVERED
Date and time                      2027-01-05T09:00:00Z
Conversation ID                    11111111-2222-4333-8444-555555555555
Message ID                         aaaaaaaa-bbbb-4ccc-9ddd-eeeeeeeeeeee
Application ID                     0
`,
    });
  });

  it.each([
    ['hex with colons', () => '03:01:78:00:03:01:48:69'],
    ['hex with 0x', () => '0x03, 0x01, 0x78, 0x00, 0x03, 0x01, 0x48, 0x69'],
    ['a file of octets', () => saved(octets('0301780003014869'))],
    ['a UTF-16 file of hex', () => saved(Buffer.from('\ufeff03017800\r\n03014869\r\n', 'utf16le'))],
  ])('takes %s', (_, input) => expect(decode([input()]).output).toMatch(/Payload +TEXT "Hi"/));

  it('spells out the metadata of a file', () => {
    const { output } = decode([`02 ${IDS} 79 000f ${hexOf(utf8('name:"a" size:7'))}`]);
    expect(output).toMatch(/File name +a\nFile size +7\n/);
  });

  it('does not let text drive the terminal', () => {
    expect(decode(['03 01 78 0005 01 1b5b480a']).output).toContain('"\\u001b[H\\n"');
  });

  it('says that a message is protected', () => {
    expect(decode(['43 0102'])).toEqual({ output: expect.stringContaining('DATA PAYLOAD is encrypted or signed') });
  });

  it('explains every part of a request, past a faulty one, and shows no secret', () => {
    const info =
      '<mcdatainfo><mcdata-Params><mcdata-access-token>secret</mcdata-access-token></mcdata-Params></mcdatainfo>';
    const file = saved(
      request(
        ['vnd.3gpp.mcdata-info+xml', utf8(info)],
        ['vnd.3gpp.mcdata-signalling', octets('01 00')],
        ['vnd.3gpp.mcdata-payload', octets('03 01 78 0003 02 ff00')],
      ),
    );
    const { output, error } = decode([file]);
    expect(output).toMatch(/^MESSAGE sip:a@x\n[^]*Access token[^]*Cannot be read[^]*BINARY ff00 \(2 octets\)/);
    expect(output).not.toContain('secret');
    expect(error).toMatch(/^Cannot read part 2 .*ends before its Date and time/);
  });

  it('says when octets follow the message', () => {
    const { output } = decode([saved(utf8('SIP/2.0 202 Accepted\r\nContent-Length: 0\r\n\r\nmore'))]);
    expect(output).toMatch(/^202 Accepted\n[^]*4 more octets/);
  });

  it('explains a group document', () => {
    const { output } = decode([saved(writeGroupDocument({ id: 'sip:g@x', members: ['sip:ana@x'] }))]);
    expect(output).toMatch(/Member +sip:ana@x \(may send\)/);
  });

  it.each([
    [() => 'missing.sip', 'neither a file nor hex'],
    [() => '030', '3 digits'],
    [() => folder, 'it is a folder'],
    [() => saved(utf8('')), 'empty'],
    [() => '04', 'message type 4 is reserved'],
    [() => saved(utf8('<a>\n</b>')), 'as XML: line 2'],
    [() => saved(utf8('<html/>')), 'not a document that MCData uses'],
    [() => saved(utf8('MESSAGE sip:a SIP/2.0\r\nl: 9\r\n\r\n')), 'as a SIP message: the body is shorter'],
  ])('names what is wrong (%#)', (input, reason) => expect(decode([input()]).error).toContain(reason));
});

describeWithSamples("mcdata decode, on other implementations' requests", () => {
  it.each([
    ['field/pjsip-sds-one-to-one.sip', 'TEXT "TEST"'],
    ['openmcx/notification-group-delivered.sip', 'SDS NOTIFICATION'],
    ['openmcx/publish-affiliation.sip', 'group sip:operations@mcx.test'],
    ['openmcx/publish-service-authorisation.sip', '(not shown)'],
  ])('explains %s', (name, text) =>
    expect(decode([samplePath(name)])).toEqual({ output: expect.stringContaining(text) }),
  );

  it('says why XML signalling cannot be read', () => {
    expect(decode([samplePath('java-client/sds-group.sip')]).error).toContain('found XML text');
  });
});
