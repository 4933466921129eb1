import { hostname } from 'node:os';
import { isFileId } from './disk.js';

/** No client can connect to a wildcard address, so this machine's name stands in for it. */
export const reachableUrl = (url: string): string => url.replace(/(?<=\/\/)(?:0\.0\.0\.0|\[::\])(?=:)/, hostname());

/**
 * The id in a URL under `uploadUrl`, compared as text. Recipients send their tokens to this URL, and one that only a
 * parser could find equal to ours might lead another parser to another host.
 */
export function fileIdIn(url: string, uploadUrl: string): string | undefined {
  const prefix = `${uploadUrl}/`;
  const path = prefix.indexOf('/', 'https://'.length);
  const hasOurHost = url.slice(0, path).toLowerCase() === prefix.slice(0, path).toLowerCase();
  const id = url.slice(prefix.length);
  return hasOurHost && url.startsWith(prefix.slice(path), path) && isFileId(id) ? id : undefined;
}
