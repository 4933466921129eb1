import { execFileSync } from 'node:child_process';
import { gzipSync } from 'node:zlib';
import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { readHexDumps } from '../../src/capture/hexDump.js';
import { fuzzOptions } from '../support/fuzz.js';
import { MCDATA } from '../support/process.js';
import {
  ACCEPTED,
  bigEndian,
  decoded,
  DELIVERED,
  dump,
  IDS,
  ipv4,
  ipv6Fragment,
  pcap,
  pcapng,
  SDS,
  tcp,
  udp,
} from './tools.js';

const overUdp = (...messages: Buffer[]) => messages.map((message) => ipv4(17, udp(message)));
const TRAFFIC = overUdp(SDS, SDS, ACCEPTED, Buffer.from('not SIP'), DELIVERED);
const TEXT = 'TEXT "Meet at pier 4"';
const MACS = '00'.repeat(12);

describe('a capture', () => {
  it.each([
    ['pcap', pcap(TRAFFIC)],
    ['big-endian pcap', pcap(TRAFFIC, { word: bigEndian })],
    ['pcapng', pcapng(TRAFFIC)],
    ['big-endian pcapng', pcapng(TRAFFIC, bigEndian)],
    ['Ethernet with a VLAN tag', pcap(TRAFFIC, { link: 1, header: `${MACS} 8100 0005 0800` })],
    ['Linux cooked', pcap(TRAFFIC, { link: 113, header: `${MACS} 0000 0800` })],
    ['Linux cooked, version 2', pcap(TRAFFIC, { link: 276, header: `0800 ${'00'.repeat(18)}` })],
    ['BSD loopback', pcap(TRAFFIC, { link: 0, header: '02000000' })],
  ])('in %s lists each message with its notifications', async (_, file) => {
    expect(await decoded(file, true)).toEqual({
      output: `Message ${IDS.messageId}, in conversation ${IDS.conversationId}
     #1  08:00:00.250  SDS from sip:ana@x to sip:ben@x  [192.0.2.1:5071 > 192.0.2.2:5060 UDP, seen 2 times: 202 Accepted]
     #5  08:00:00.250  DELIVERED from sip:ben@x  [192.0.2.1:5071 > 192.0.2.2:5060 UDP: no answer]

5 packets, 4 SIP messages, 2 MCData requests about 1 message.
`,
    });
  });

  it.each([ipv4, ipv6Fragment])('has its fragments joined, in any order (%#)', async (packet) => {
    const datagram = udp(SDS);
    const fragments = [400, 0, 0, 200].map((offset) =>
      packet(17, datagram.subarray(offset, offset === 400 ? undefined : offset + 200), { offset, more: offset < 400 }),
    );
    expect((await decoded(pcap(fragments))).output).toContain(TEXT);
    expect((await decoded(pcap(fragments.slice(1)))).error).toContain('Fragments are missing from 1 datagram');
  });

  it('has its segments joined, however they are cut, ordered and repeated, also where the numbers wrap', async () => {
    const stream = Buffer.concat([SDS.subarray(-50), SDS, Buffer.from('\r\n\r\n'), DELIVERED]);
    const segments = fc.uniqueArray(fc.integer({ min: 1, max: stream.length - 1 }), { maxLength: 12 }).chain((cuts) => {
      const starts = [0, ...cuts.sort((a, b) => a - b)];
      const cut = (overlap: number) =>
        starts.map((start, at) =>
          ipv4(6, tcp(start - 300, stream.subarray(start, (starts[at + 1] ?? stream.length) + overlap))),
        );
      const all = [...cut(0), ...cut(7).slice(0, 3)];
      return fc.shuffledSubarray(all, { minLength: all.length });
    });
    await fc.assert(
      fc.asyncProperty(segments, async (packets) => {
        const { output } = await decoded(pcap(packets));
        expect(output).toContain(TEXT);
        expect(output).toMatch(/2 MCData requests about 1 message.\n$/);
      }),
      { ...fuzzOptions, numRuns: fuzzOptions.numRuns / 4 },
    );
  });

  it('goes on after a lost segment, and with a new connection on the same ports', async () => {
    const segments = [
      tcp(0, SDS.subarray(0, 300)),
      tcp(SDS.length, DELIVERED),
      tcp(99, Buffer.of(), '02'),
      tcp(100, SDS),
    ];
    const { output } = await decoded(pcap(segments.map((segment) => ipv4(6, segment))), true);
    expect(output).toMatch(/#2 .*DELIVERED[^]*#4 .*SDS[^]*packet 1 cannot be read[^]*missing in 1 place/);
  });

  it.each([
    [pcap(TRAFFIC).subarray(0, -9), 'The file is cut short'],
    [pcap(TRAFFIC.map((packet) => packet.subarray(0, 96))), 'capture again with -s 0'],
    [pcap([ipv4(6, tcp(0, Buffer.from('1603010005', 'hex')))]), 'It holds TLS'],
    [pcap(TRAFFIC, { link: 127 }), 'link type 127 cannot be read'],
  ])('says what it lacks (%#)', async (file, note) =>
    expect(Object.values(await decoded(file)).join()).toContain(note),
  );

  it('can come zipped on standard input', () => {
    expect(
      String(execFileSync(process.execPath, [MCDATA, 'decode', '-'], { input: gzipSync(pcapng(TRAFFIC)) })),
    ).toContain(TEXT);
  });
});

const at = (offset: number, digits: number, radix = 16) => offset.toString(radix).padStart(digits, '0');
const pairs = (octets: string[]) => octets.join('').replace(/.{4}(?!$)/g, '$& ');
const DUMPS: Record<string, (bytes: Buffer) => string> = {
  xxd: (bytes) => dump(bytes, (offset, octets, text) => `${at(offset, 8)}: ${pairs(octets).padEnd(39)}  ${text}`),
  'hexdump -C': (bytes) =>
    `${dump(bytes, (offset, octets, text) => `${at(offset, 8)}  ${octets.join(' ').padEnd(48)}  |${text}|`)}\n${at(bytes.length, 8)}`,
  'od -t x1': (bytes) =>
    `${dump(bytes, (offset, octets) => `${at(offset, 7, 8)} ${octets.join(' ')}`)}\n${at(bytes.length, 7, 8)}`,
  Wireshark: (bytes) =>
    dump(bytes, (offset, octets, text) => `${at(offset, 4)}   ${octets.join(' ').padEnd(47)}   ${text}\r`),
  tcpdump: (bytes) =>
    `08:00:00.25 IP a > b\n${dump(bytes, (offset, octets, text) => `\t0x${at(offset, 4)}:  ${pairs(octets).padEnd(39)}  ${text}`)}`,
};

describe('a hex dump', () => {
  it.each(Object.entries(DUMPS))(
    'of %s gives its octets, also when their characters look like hex',
    async (_, print) => {
      const octet = fc.oneof(fc.constantFrom(...Buffer.from('0123abcd .|')), fc.integer({ min: 0, max: 255 }));
      fc.assert(
        fc.property(fc.array(octet, { minLength: 1, maxLength: 70 }), (octets) => {
          expect(readHexDumps(print(Buffer.from(octets)))).toEqual([Buffer.from(octets)]);
        }),
        fuzzOptions,
      );
      expect((await decoded(print(SDS))).output).toContain(TEXT);
      expect((await decoded(TRAFFIC.map(print).join('\n\n'))).output).toContain('2 MCData requests about 1 message');
    },
  );

  it('may be in words, with a star for repeated lines', () => {
    const text = `0000000${' 6261'.repeat(8)}\n*\n0000020 0063\n0000021\n`;
    expect(readHexDumps(text).map(String)).toEqual([`${'ab'.repeat(16)}c`]);
  });

  it('that lacks a line says which', async () => {
    const lines = DUMPS.xxd!(SDS).split('\n');
    lines.splice(3, 1);
    expect((await decoded(lines.join('\n'))).error).toContain('In line 4 of the hex dump, the offset 00000040');
  });
});

const sent = SDS.toString('latin1');
const eachLine = (prefix: (line: number) => string) =>
  sent
    .split('\r\n')
    .map((line, number) => prefix(number) + line)
    .join('\n');
const LOGS = {
  'LF line ends': sent.replaceAll('\r\n', '\n'),
  'other lines around it': `starting\n12:00:01 received from 192.0.2.1: ${sent}\n12:00:02 done\n`,
  'a prefix on each line': `${eachLine((line) => `Mar  1 12:00:${10 + line} core kamailio[7]: `)}\nMar  1 12:00:59 core cron[9]: done`,
  indentation: `UDP message received:\n\n${eachLine(() => '    ')}`,
  "a mail's quotation marks": eachLine(() => '> '),
  "ngrep's dots": sent.replaceAll('\r\n', '.\n'),
  JSON: `${JSON.stringify({ level: 'debug', sip: sent })}\n{"level":"info"}\n`,
  "syslog's escapes": `<14>Mar 1 core: ${sent.replace(/[^ -~\x80-\xff]/g, (each) => `#${at(each.charCodeAt(0), 3, 8)}`)}\n`,
};

describe('SIP from a log', () => {
  it.each(Object.entries(LOGS))('is read with %s', async (_, log) => {
    expect(await decoded(Buffer.from(log, 'latin1'))).toEqual({ output: expect.stringContaining(TEXT) });
  });

  it('has each of its messages explained', async () => {
    const log = [ACCEPTED, DELIVERED, ACCEPTED].map(
      (each) => `-- sent\n${each.toString('latin1').replaceAll('\r\n', '\n').trimEnd()}\n`,
    );
    expect((await decoded(Buffer.from(log.join(''), 'latin1'))).output).toMatch(
      /^Line 2:\n202 Accepted[^]*Line 8:\nMESSAGE[^]*DELIVERED[^]*202 Accepted/,
    );
  });

  it('whose binary parts the log has spoilt still has its XML explained', async () => {
    const { output, error } = await decoded(LOGS['LF line ends'].replace(/[^\n -~]/g, '.'));
    expect([output, error]).toEqual([
      expect.stringMatching(/Calling user +sip:ana@x/),
      expect.stringContaining('Logs and editors often change binary parts'),
    ]);
  });
});

describe('damaged input', () => {
  const fragments = [
    ipv4(17, udp(SDS).subarray(0, 80), { more: true }),
    ipv6Fragment(17, udp(DELIVERED)),
    ipv4(6, tcp(1, SDS)),
  ];
  const samples = [
    pcap([...fragments, ...TRAFFIC.slice(2)], { link: 1, header: `${MACS} 8100 0005 0800` }),
    pcapng([...fragments, ...TRAFFIC.slice(2)]),
    ...[DUMPS.xxd!(TRAFFIC[2]!), DUMPS['od -t x1']!(DELIVERED), ...Object.values(LOGS)].map((text) =>
      Buffer.from(text, 'latin1'),
    ),
  ];
  const edit = fc.tuple(fc.oneof(fc.nat(130), fc.nat(4000)), fc.oneof(fc.constantFrom(0, 10, 42, 255), fc.nat(255)));

  it('is explained or refused, and never crashes a reader', () =>
    fc.assert(
      fc.asyncProperty(
        fc.oneof(fc.nat(1), fc.nat(samples.length - 1)),
        fc.array(edit, { maxLength: 8 }),
        fc.option(fc.nat(4000)),
        async (index, edits, end) => {
          const bytes = Buffer.from(samples[index]!);
          for (const [position, octet] of edits) bytes[position % bytes.length] = octet;
          const { output, error } = await decoded(bytes.subarray(0, end ?? undefined));
          expect(output || error).toBeTruthy();
        },
      ),
      { ...fuzzOptions, numRuns: 3 * fuzzOptions.numRuns },
    ));
});
