/** All of the client that is public. */
export { McdataClient } from './client.js';
export { ClientError, type ClientErrorCode } from './error.js';
export type * from './types.js';
