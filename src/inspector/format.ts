/** Times are in UTC, as in the log and the commands. */
const iso = (at: number): string => new Date(at).toISOString();

export const dateTime = (at: number): string => iso(at).slice(0, 19).replace('T', ' ');

export const timeOfDay = (at: number): string => iso(at).slice(11, 23);

export const number = (value: number): string => value.toLocaleString('en');

export const serviceName = (service: string): string =>
  service === 'fd' ? 'File' : service === 'alert' ? 'Emergency alert' : 'SDS';

export function duration(ms: number): string {
  const seconds = Math.floor(ms / 1000);
  const minutes = Math.floor(seconds / 60);
  const hours = Math.floor(minutes / 60);
  if (seconds < 60) return `${(Math.floor(ms / 100) / 10).toFixed(1)} s`;
  if (minutes < 60) return `${minutes} min ${seconds % 60} s`;
  return hours < 24 ? `${hours} h ${minutes % 60} min` : `${Math.floor(hours / 24)} d ${hours % 24} h`;
}
