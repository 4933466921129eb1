import { describe, expect, it } from '@jest/globals';
import { telephoneNumber } from '../../../src/sip/message/telephone.js';
import { UserError } from '../../../src/platform/errors.js';
import { formatHop, formatListener, parseHop, parseListener } from '../../../src/sip/transport/hop.js';
import { trustedSources } from '../../../src/sip/transport/trust.js';
import { canonicalUri, hostOf, isUri, parseAddress, quote } from '../../../src/sip/message/uri.js';

describe('URIs', () => {
  it.each([
    ['sip:Ana@example.com', 'sip:Ana@example.com', 'example.com'],
    [' SIP:Ana@Example.COM\n', 'sip:Ana@example.com', 'example.com'],
    ['sip:%61na%2f@example.com', 'sip:ana%2F@example.com', 'example.com'],
    ['sip:%%41a@example.com', 'sip:%%41a@example.com', 'example.com'],
    ['sip:Service.Example', 'sip:service.example', 'service.example'],
    ['SIPS:ana@[2001:DB8::1]:5061;x=Y', 'sips:ana@[2001:db8::1]:5061;x=Y', '[2001:db8::1]'],
    ['sip:+1555;npdi@Example.com;user=phone', 'sip:+1555;npdi@example.com;user=phone', 'example.com'],
    ['TEL:+15550100', 'tel:+15550100', undefined],
    ['tel:Harbour', 'tel:Harbour', undefined],
    ['Ana@Example.com', 'Ana@Example.com', undefined],
  ])('compares %j as %s', (text, canonical, host) => {
    expect([canonicalUri(text), hostOf(text)]).toEqual([canonical, host]);
  });

  it.each(['sip:host', 'sip:åsa@example.com', 'tel:harbour', 'urn:uuid:1'])('knows %s as a URI', (text) => {
    expect(isUri(text)).toBe(true);
  });

  it.each(['', 'ana@example.com', 'sip:', 'tel:', 'sip:ana@', 'sip:a@b@c', 'sip:a b@c', '<sip:a@b>', 'sip:a@b\r\n'])(
    'knows that %j is none',
    (text) => expect(isUri(text)).toBe(false),
  );

  it.each([
    ['<sip:a@b>', 'sip:a@b', {}],
    ['sip:a@b ; TAG = 1;flag', 'sip:a@b', { tag: '1', flag: '' }],
    ['Ana Doe<sip:a@b;lr>;tag=1', 'sip:a@b;lr', { tag: '1' }],
    ['"<sip:x@y>;tag=2 \\"" <sip:a@b>', 'sip:a@b', {}],
    ['sip:a@b;+sip.instance="<urn:x;\\"y>"', 'sip:a@b', { '+sip.instance': '<urn:x;"y>' }],
  ])('reads the address %s', (text, uri, params) => {
    expect(parseAddress(text)).toEqual({ uri, params: new Map(Object.entries(params)) });
  });

  it.each(['', 'Ana', '<sip:a@b', '"Ana <sip:a@b>', '<sip:a@b> more', '<>'])('finds no address in %j', (text) => {
    expect(parseAddress(text)).toBeUndefined();
  });

  it('quotes any text on one line', () => {
    expect(quote('a "b" \\ é\r\nTo: x')).toBe('"a \\"b\\" \\\\ é  To: x"');
  });
});

describe('next hops and listeners', () => {
  it.each([
    ['sip:127.0.0.1:5070;transport=udp', 'sip:127.0.0.1:5070;transport=udp'],
    [' SIP:ana@Core.Example;Transport=TCP ', 'sip:core.example:5060;transport=tcp'],
    ['sip:[::1]', 'sip:[::1]:5060'],
    ['sips:core.example;transport=tcp', 'sip:core.example:5061;transport=tls'],
    ['sip:core.example;lr', 'sip:core.example:5060;lr'],
  ])('reads %j', (text, written) => {
    expect(formatHop(parseHop(text))).toBe(written);
  });

  it('reads listeners', () => {
    expect(parseListener('UDP:127.0.0.1:0')).toEqual({ transport: 'udp', host: '127.0.0.1', port: 0 });
    expect(formatListener(parseListener('tls:[::1]'))).toBe('tls:[::1]:5061');
  });

  it.each([
    [parseHop, '127.0.0.1:5060', 'is not a SIP URI'],
    [parseHop, 'sip:host:0', 'from 1 to 65535'],
    [parseHop, 'sip:host;transport=ws', 'use udp, tcp or tls'],
    [parseHop, 'sips:host;transport=udp', 'needs TLS'],
    [parseHop, 'sip:127.0.0.300', 'no valid host'],
    [parseListener, '127.0.0.1:5060', 'transport:host:port'],
    [parseListener, 'udp:::1:5060', 'goes in brackets'],
    [parseListener, 'udp:5060', 'no valid host'],
    [parseListener, 'tcp:127.0.0.1:65536', 'from 0 to 65535'],
  ])('%p names the fault in %s', (parse, text, cause) => {
    expect(() => parse(text)).toThrow(UserError);
    expect(() => parse(text)).toThrow(cause);
  });
});

describe('trustedSources', () => {
  it('trusts the addresses in its ranges, and no others', () => {
    const trusted = trustedSources(['192.0.2.0/25', '127.0.0.1', '2001:db8::/32', '[::1]']);
    const inside = ['192.0.2.127', '127.0.0.1', '::ffff:127.0.0.1', '2001:db8:1::5', '::1'];
    const outside = ['192.0.2.128', '127.0.0.2', '2001:db9::', 'nonsense', ''];
    expect([...inside, ...outside, ...inside, ...outside].filter(trusted)).toEqual([...inside, ...inside]);
    expect(trustedSources([])('127.0.0.1')).toBe(false);
  });

  it.each(['core.example', '192.0.2.0/33', '::/129', '192.0.2.0/'])('refuses the range %s', (cidr) => {
    expect(() => trustedSources([cidr])).toThrow(UserError);
  });
});

it.each([
  ['TEL:%2B1-555-(01).02;cpc=ordinary;npdi', 'tel:+15550102'],
  ['sips:+1-555-0102;cpc=police@ims.example:5061;transport=tcp;User=Phone', 'tel:+15550102'],
  ['tel:+15550102;ISUB=A1;ext=1-2', 'tel:+15550102;ext=12;isub=a1'],
  ['tel:01-02;phone-context=+1-555', 'tel:0102;phone-context=+1555'],
  ['sip:0102@IMS.example;user=phone', 'tel:0102;phone-context=ims.example'],
  ['sip:+15550102@ims.example', undefined],
  ['sip:ana@ims.example;user=phone', undefined],
  ['tel:Cafe', undefined],
])('reads the telephone number in %s', (uri, plain) => expect(telephoneNumber(uri)).toBe(plain));
