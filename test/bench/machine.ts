/** What Linux says of this machine and of a process. */
import { existsSync, readdirSync, readFileSync, statfsSync, statSync } from 'node:fs';
import { cpus, loadavg, release, totalmem } from 'node:os';
import { join } from 'node:path';

export const MB = 1e6;
/** The unit of /proc/PID/stat, on every architecture that Node runs on. */
const TICKS_PER_SECOND = 100;
const FILE_SYSTEMS: Record<number, string> = { 0xef53: 'ext4', 0x58465342: 'XFS', 0x9123683e: 'Btrfs' };
const TMPFS = 0x01021994;

export const isInMemory = (folder: string) => statfsSync(folder).type === TMPFS;

/** The most that a socket may ask for. Below 4 MiB the kernel drops what the server would have queued. */
export const hasSmallSocketBuffers = () => Number(readFileSync('/proc/sys/net/core/rmem_max', 'latin1')) < 4 * 2 ** 20;

export function describeMachine(folder: string) {
  const fileSystem = FILE_SYSTEMS[statfsSync(folder).type] ?? 'another file system';
  return (
    `${cpus().length} cores of ${cpus()[0]?.model}, ${Math.round(totalmem() / 2 ** 30)} GiB, Linux ${release()}, ` +
    `stores on ${fileSystem}, Node ${process.versions.node}, load average ${loadavg()[0]!.toFixed(2)}`
  );
}

/** Empty for a process that has just ended. The fields after the command's name, which may hold spaces. */
function statOf(pid: number | string) {
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, 'latin1');
    return stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  } catch {
    return [];
  }
}

/** User and system time of a process, its threads and its children, living or ended. */
export function cpuSeconds(pid: number) {
  const others = readdirSync('/proc').filter((name) => /^\d+$/.test(name));
  const family = [statOf(pid), ...others.map(statOf).filter(([, parent]) => Number(parent) === pid)];
  const ticksIn = (stat: string[]) => stat.slice(11, 15).reduce((sum, ticks) => sum + Number(ticks), 0);
  return family.reduce((sum, stat) => sum + ticksIn(stat), 0) / TICKS_PER_SECOND;
}

/** Resident octets: now, and at most since the process began. */
export function memoryOf(pid: number) {
  const status = readFileSync(`/proc/${pid}/status`, 'latin1');
  const field = (name: string) => Number(new RegExp(`${name}:\\s*(\\d+)`).exec(status)?.[1]) * 1024;
  return { now: field('VmRSS'), peak: field('VmHWM') };
}

/** Cache flushes that the folder's disk has done, for any process. NaN where the system does not count them. */
export function diskFlushes(folder: string) {
  const { dev } = statSync(folder);
  const file = `/sys/dev/block/${(dev >> 8) & 0xfff}:${(dev & 0xff) | ((dev >> 12) & 0xfff00)}/stat`;
  return existsSync(file) ? Number(readFileSync(file, 'latin1').trim().split(/\s+/)[15]) : NaN;
}

export function folderSize(folder: string) {
  return readdirSync(folder).reduce((sum, name) => sum + statSync(join(folder, name)).size, 0);
}
