import { silentLog } from '../../src/platform/log.js';
import { SipEndpoint, type EndpointOptions } from '../../src/sip/endpoint.js';
import type { Listener } from '../../src/sip/transport/hop.js';
import type { SipRequest, SipResponse } from '../../src/sip/message/message.js';
import { parseMessage } from '../../src/sip/message/parse.js';
import type { Destination, OnFailure, Receiver, Source } from '../../src/sip/transport/transport.js';
import { settle, VirtualClock } from '../support/virtualClock.js';

const UDP_AND_TCP: Listener[] = [
  { transport: 'udp', host: '127.0.0.1', port: 5060 },
  { transport: 'tcp', host: '127.0.0.1', port: 5060 },
];

/** An endpoint on a virtual clock, whose network is the test. */
export async function scriptedEndpoint(options: Partial<EndpointOptions> = {}, listeners = UDP_AND_TCP) {
  const clock = new VirtualClock(0);
  const sent: { bytes: Buffer; to: Destination; at: number; fail: OnFailure }[] = [];
  const answers: { bytes: Buffer; port: number }[] = [];
  const handled: SipRequest[] = [];
  const rejected: string[] = [];
  const errors: unknown[] = [];
  let receive: Receiver;

  const endpoint = new SipEndpoint({
    transport: {
      start: async (receiver) => ((receive = receiver), listeners),
      send: (bytes, to, fail) => void sent.push({ bytes, to, at: clock.now(), fail }),
      close: async () => undefined,
    },
    clock,
    random: { uuid: () => 'feedc0de-0000-4000-8000-000000000000' },
    log: { ...silentLog, error: (fields) => errors.push(fields.error) },
    methods: ['MESSAGE', 'SUBSCRIBE'],
    accept: ['text/plain', 'multipart/mixed'],
    isTrusted: () => true,
    onRejected: (status, reason) => rejected.push(`${status} ${reason}`),
    ...options,
    onRequest(request, source, invitation) {
      handled.push(request);
      return options.onRequest?.(request, source, invitation) ?? { status: 202 };
    },
  });
  await endpoint.start();

  function deliver(bytes: Buffer, from: Partial<Source> = {}) {
    const source: Source = { transport: 'udp', address: '127.0.0.1', port: 40_000, certified: false, ...from };
    receive(bytes, source, (answer, port) => answers.push({ bytes: answer, port }));
  }

  /** The response that these octets get, if any. */
  async function ask(bytes: Buffer, from?: Partial<Source>) {
    const before = answers.length;
    deliver(bytes, from);
    await settle();
    const answer = answers[before];
    return answer && { ...(parseMessage(answer.bytes) as SipResponse), ...answer };
  }

  return { endpoint, clock, sent, answers, handled, rejected, errors, deliver, ask };
}
