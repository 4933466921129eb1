import { describe, expect, it } from '@jest/globals';
import { readMetadata, writeMetadata } from '../../../src/codec/documents/metadata.js';

const file = { name: 'tide table é.png', size: 2048, type: 'image/png' };
const availableUntil = Date.UTC(2027, 0, 5, 10);
const UNTIL = 'file-availability:Tue, 05 Jan 2027 10:00:00 +0000';

describe('metadata', () => {
  it('is written one attribute to a line', () => {
    expect(
      writeMetadata({ ...file, name: 'a "5%"\n', hash: 'sha-1:AB:CD', description: 'One\r\ntwo', availableUntil }),
    ).toBe(
      `file-selector:name:"a %225%25%22%0A" size:2048 type:image/png hash:sha-1:AB:CD\r\n${UNTIL}\r\nfile-description:One two`,
    );
  });

  it.each([
    `file-selector:name:"tide table é.png" size:2048 type:image/png\r\n${UNTIL}`,
    `name:"tide table é.png" size:2048 type:image/png ${UNTIL}`,
    `${UNTIL}\nFile-Selector: TYPE:image/png Size: 2048 name:"tide%20table%20%C3%A9.png"\n`,
    `file-selector:name:"tide table é.png" type:image/png size:2048${UNTIL}`,
    `name:tide table é.png size:2048; type:image/png; file-date:creation:"Mon, 04 Jan 2027 10:00:00 +0000" ${UNTIL}`,
    'name:"tide table é.png" size:2048 type:image/png size:1 file-availability:"5 Jan 2027 11:00 +0100"',
    'name:"tide table é.png" size:2048 type:image/png file-availability:2027-01-05T10:00:00Z',
  ])('reads %j', (text) => expect(readMetadata(text)).toEqual({ ...file, availableUntil }));

  it('takes no keyword from a name or a description', () => {
    const words = `size:1 ${UNTIL}`;
    expect(readMetadata(`name:"${words}"\r\nfile-description:${words}`)).toEqual({ name: words, description: words });
    expect(readMetadata(`size:2 file-description:a 5" type:a/b ${UNTIL}`)).toEqual({
      size: 2,
      description: 'a 5" type:a/b',
      availableUntil,
    });
  });

  it('keeps a percent sign that escapes nothing', () => {
    expect(readMetadata('name:"100% %ff"')).toEqual({ name: '100% %ff' });
  });

  it.each([
    '',
    'size:-1',
    'size:1.5',
    'size:12kB',
    'size:99999999999999999999',
    'type:png hash:none',
    'file-availability:3600',
    'file-availability:Tue, 05 Jan 2027 10:00:00',
    'file-availability:Tue, 45 Jan 2027 10:00:00 +0000',
  ])('finds nothing usable in %j', (text) => expect(readMetadata(text)).toEqual({}));
});
