import { execFile } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';

/** Runs a scenario on loopback. SIPp exits with 0 only if every call went as its scenario says. */
export function sippIn(folder: string) {
  return (name: string, scenario: string, ...args: string[]) => {
    writeFileSync(join(folder, name), `<?xml version="1.0"?>\n<scenario name="${name}">${scenario}\n</scenario>`);
    const bounded = [
      '-i',
      '127.0.0.1',
      '-bind_local',
      '-ci',
      '127.0.0.1',
      '-nostdin',
      '-timeout',
      '30s',
      '-timeout_error',
    ];
    return promisify(execFile)(
      'sipp',
      ['-sf', name, ...bounded, '-trace_msg', '-message_file', `${name}.log`, ...args],
      { cwd: folder },
    );
  };
}
