/** All that the package exports. Whatever is released here stays, so add to it sparingly. */
export { startServer, type Server, type ServerOptions, type ServerSettings } from './service/startServer.js';
export type { Log } from './platform/log.js';

export * from './client/index.js';

export {
  GatewayApi,
  GatewayRefused,
  type FeedEvent as GatewayEvent,
  type GatewayApiOptions,
  type MessageRequest as GatewayMessage,
} from './gateways/api.js';

export { decodeMessage, encodeMessage } from './codec/binary/binary.js';
export { CodecError } from './codec/error.js';
export { readMcdataInfo, writeMcdataInfo, type McdataInfo } from './codec/documents/mcdataInfo.js';
export type {
  FdDisposition,
  Message as BinaryMessage,
  Payload,
  SdsDisposition,
  SdsDispositionRequest,
} from './codec/binary/messages.js';
export { readResourceLists, writeResourceLists } from './codec/documents/resourceLists.js';

export { machines, type MachineName } from '../machines/index.js';

export * from './history/index.js';
