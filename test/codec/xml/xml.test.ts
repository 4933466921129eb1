import { describe, expect, it } from '@jest/globals';
import { CODEC_LIMITS } from '../../../src/codec/limits.js';
import { attributeOf, elementsOf, readXml, textIn } from '../../../src/codec/xml/xml.js';
import { faultOf, utf8 } from '../helpers.js';

const read = (xml: string) => readXml(utf8(xml));

describe('XML', () => {
  it('resolves each reference once, and none in CDATA', () => {
    const root = read('<a b="&quot;&amp;lt;&#10;x\ny">&lt;&#x1F692;&#38;amp;&apos;<![CDATA[&lt;<!-- -->]]></a>');
    expect(attributeOf(root, 'b')).toBe('"&lt;\nx y');
    expect(textIn(root)).toBe("<🚒&amp;'&lt;<!-- -->");
  });

  it('gives each element the namespace that is in scope', () => {
    const root = read('<a xmlns="1" xmlns:p="2"><p:b xmlns:p="3"/><p:c/><d xmlns=""/><e/><q:f/></a>');
    expect(elementsOf(root).map(({ name, namespace }) => name + namespace)).toEqual(['b3', 'c2', 'd', 'e1', 'f']);
  });

  it.each([
    ['<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', 'DOCTYPE', 1],
    ['<?xml version="1.0"?>\n<!doctype a SYSTEM "a.dtd">\n<a/>', 'DOCTYPE', 2],
    ['<?xml version="1.0"\n?>\n<a>\n<b>\n</a>', "Expected closing tag 'b'", 5],
    ['<a>\n<b>\n<c>\n', 'ends before its elements are closed', 3],
    ['<a>\n</b/></a>', 'stray "/"', 2],
    ['<a>\n<b>&nbsp;</b></a>', '"&nbsp;" names no XML character', 2],
    ['<a>\n<b c="x&y"/></a>', 'write "&amp;"', 2],
    ['<a>&#0;</a>', 'names no XML character', 1],
    ['<a>&#xD800;</a>', 'names no XML character', 1],
    ['<a>&#99999999;</a>', 'names no XML character', 1],
    ['<a>\r\n\r\n\u0001</a>', 'U+0001', 3],
    ['<a>\n<!-- </a>', 'never closed', 2],
    ['<a b="1" b="2"/>', 'repeated', 1],
    ['<a b=1/>', 'not well-formed', 1],
    ['<a/>\n<b/>', 'root', 2],
    ['<a/><![CDATA[b]]>', 'outside its root', 1],
    ['', 'Start tag expected', 1],
  ])('refuses %j', (xml, message, line) => {
    expect(faultOf(() => read(xml))).toEqual({ kind: 'malformed', message: expect.stringContaining(message), line });
  });

  describe.each([
    ['plain', ''],
    ['with a comment', '<!---->'],
  ])('%s', (_, comment) => {
    it('takes names that mean something to JavaScript', () => {
      const root = read(`<constructor __proto__="1"><__proto__/><toString/></constructor>${comment}`);
      expect([root, ...elementsOf(root)].map(({ name }) => name)).toEqual(['constructor', '__proto__', 'toString']);
      expect(attributeOf(root, '__proto__')).toBe('1');
    });

    const nested = (depth: number) => '<a>'.repeat(depth) + '</a>'.repeat(depth);
    it.each<[keyof typeof CODEC_LIMITS, (size: number) => string]>([
      ['xmlDepth', nested],
      ['xmlAttributesPerElement', (size) => `<a${Array.from({ length: size }, (_, n) => ` b${n}=""`).join('')}/>`],
      ['xmlNamespaceCharacters', (size) => `<a xmlns="${'n'.repeat(size)}"/>`],
      ['xmlBodyOctets', (size) => '<a/>'.padEnd(size - comment.length)],
    ])('reads up to %s and no further', (limit, make) => {
      expect(read(make(CODEC_LIMITS[limit]) + comment).name).toBe('a');
      expect(faultOf(() => read(make(CODEC_LIMITS[limit] + 1) + comment)).kind).toBe('tooLarge');
    });

    it('refuses great depth without running out of stack', () => {
      expect(faultOf(() => read(nested(50_000) + comment)).kind).toBe('tooLarge');
    });
  });

  it.each([
    ['500000 tags and attributes', () => '<b c=""/>'.repeat(CODEC_LIMITS.xmlMarkup / 2)],
    ['524288 characters', () => 'b'.repeat(CODEC_LIMITS.xmlRunCharacters)],
  ])('refuses a large document with more than %s', (limit, content) => {
    const xml = utf8(`<a>${content()}</a>`);
    expect(faultOf(() => readXml(xml, undefined, xml.length)).message).toContain(`more than ${limit}`);
  });
});
