import { IncomingMessage } from 'node:http';

/**
 * Once a server listens for upgrades, Node hands it every request with an Upgrade header. Java and curl offer HTTP/2
 * in that header on ordinary requests, which must still reach their routes.
 */
export class UpgradesToWebSocketOnly extends IncomingMessage {
  declare private offersUpgrade: boolean;

  get upgrade(): boolean {
    return this.offersUpgrade && (this.method === 'CONNECT' || this.headers.upgrade?.toLowerCase() === 'websocket');
  }

  set upgrade(offered: boolean) {
    this.offersUpgrade = offered;
  }
}
