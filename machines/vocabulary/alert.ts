/** What the machines know of an emergency alert (TS 24.282 16.2). Its location is content, and is stored apart. */

export interface Alert {
  sender: string;
  group: string;
  /** The PSI of the function that controls the group. */
  controller: string;
  /** A digest of its location and alias, and the key of its stored content. */
  content: string;
}

export interface Cancellation {
  by: string;
  /** The functional alias that the canceller acts as. */
  alias?: string;
}

export type AlertRequest =
  /** 16.2.3.1, 16.2.3.3: the alert, to one member. */
  | { kind: 'alert'; alert: Alert }
  /** 16.2.3.2: its end, to one member. */
  | { kind: 'alertEnded'; alert: Alert; cancellation: Cancellation }
  /** To the client that raised or cancelled it. */
  | { kind: 'alertReceipt'; alert: Alert; isRaised: boolean; clientId?: string };

export const isAlertRequest = (request: { kind: string }): request is AlertRequest => request.kind.startsWith('alert');
