/** All that the package exports. Whatever is released here stays, so add to it sparingly. */
export { startServer, type Server, type ServerOptions, type ServerSettings } from './service/startServer.js';
export type { Log } from './platform/log.js';

export * from './client/index.js';

export { decodeMessage, encodeMessage } from './codec/binary.js';
export { CodecError } from './codec/error.js';
export { readMcdataInfo, writeMcdataInfo, type McdataInfo } from './codec/mcdataInfo.js';
export type {
  FdDisposition,
  Message as BinaryMessage,
  Payload,
  SdsDisposition,
  SdsDispositionRequest,
} from './codec/messages.js';
export { readResourceLists, writeResourceLists } from './codec/resourceLists.js';

export { machines, type MachineName } from '../machines/index.js';

export * from './history/index.js';
