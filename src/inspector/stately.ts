/** The script of /inspector/stately: it opens a stream, and posts each event to the inspector in the frame. */
export {};

const TOKEN_KEY = 'mcdata.adminToken';
/** Kept so that a frame that loads again can be told everything again. */
const MOST_EVENTS = 50_000;
const FRAME_PATIENCE_MS = 15_000;

const form = document.querySelector('form') as HTMLFormElement;
const inspector = new URL(form.dataset.inspector ?? '');
const status = document.getElementById('status') as HTMLElement;
const field = (id: string): HTMLInputElement => document.getElementById(id) as HTMLInputElement;

let connection = new AbortController();

function report(text: string, hasFailed = false): void {
  status.textContent = text;
  status.classList.toggle('failed', hasFailed);
}

async function call<Answer>(path: string, init: RequestInit = {}): Promise<Answer> {
  const headers = { authorization: `Bearer ${field('token').value.trim()}` };
  const response = await fetch(`/api/v1${path}`, { ...init, headers });
  const answer = (await response.json()) as Answer & { detail?: string };
  if (response.status === 401) throw new Error('That is not the admin token.');
  if (!response.ok) throw new Error(`The server answered ${response.status}: ${answer.detail}.`);
  return answer;
}

async function keyOf(typed: string): Promise<string> {
  if (typed === '') throw new Error('Give a Message ID, or choose an exported file.');
  if (typed.includes('/')) return typed;
  const { messages } = await call<{ messages: { key: string }[] }>(`/messages?limit=2&id=${encodeURIComponent(typed)}`);
  const [first, second] = messages;
  if (!first) throw new Error(`No message matches ${typed}.`);
  if (second) throw new Error(`Several messages match ${typed}. Give more of the ID.`);
  return first.key;
}

async function streamUrl(): Promise<string> {
  const query = new URLSearchParams({ machine: field('machine').value });
  const file = field('file').files?.[0];
  if (!file) query.set('message', await keyOf(field('message').value.trim()));
  const { path } = await call<{ path: string }>(`/stately/streams?${query.toString()}`, { method: 'POST', body: file });
  sessionStorage.setItem(TOKEN_KEY, field('token').value.trim());
  return location.origin.replace(/^http/, 'ws') + path;
}

function relay(url: string, signal: AbortSignal): void {
  const frame = document.createElement('iframe');
  frame.title = 'Stately Inspector';
  frame.referrerPolicy = 'no-referrer';
  frame.sandbox.add('allow-scripts', 'allow-same-origin');
  frame.src = inspector.href;

  const events: unknown[] = [];
  let isListening = false;
  let ending: { text: string; hasFailed: boolean } | undefined;
  const post = (event: unknown): void => frame.contentWindow?.postMessage(event, inspector.origin);
  const update = (): void => {
    if (!isListening) return;
    report(`${events.length} events passed on. ${ending?.text ?? 'More follow as they happen.'}`, ending?.hasFailed);
  };
  const patience = setTimeout(
    () => report(`${inspector.href} does not answer as an inspector.`, true),
    FRAME_PATIENCE_MS,
  );

  const onFrameMessage = ({ source, origin, data }: MessageEvent<{ type?: string } | null>): void => {
    if (source !== frame.contentWindow || origin !== inspector.origin || data?.type !== '@statelyai.connected') return;
    clearTimeout(patience);
    isListening = true;
    events.forEach(post);
    update();
  };
  const onEvent = ({ data }: MessageEvent<string>): void => {
    if (ending) return;
    const event: unknown = JSON.parse(data);
    if (events.push(event) === MOST_EVENTS) {
      ending = { text: 'That is the limit: choose one machine.', hasFailed: true };
      socket.close();
    }
    if (isListening) post(event);
    update();
  };
  const onClose = ({ code, reason }: CloseEvent): void => {
    ending ??= { text: `The stream has closed: ${reason || 'the connection was lost'}.`, hasFailed: code !== 1000 };
    update();
  };

  const socket = new WebSocket(url);
  socket.addEventListener('message', onEvent, { signal });
  socket.addEventListener('close', onClose, { signal });
  addEventListener('message', onFrameMessage, { signal });
  signal.addEventListener('abort', () => {
    clearTimeout(patience);
    socket.close();
    frame.remove();
  });
  document.body.append(frame);
  report(`Waiting for ${inspector.origin}…`);
}

async function connect(): Promise<void> {
  connection.abort();
  const { signal } = (connection = new AbortController());
  try {
    const url = await streamUrl();
    if (!signal.aborted) relay(url, signal);
  } catch (error) {
    if (!signal.aborted) report((error as Error).message, true);
  }
}

field('token').value = sessionStorage.getItem(TOKEN_KEY) ?? '';
field('message').value = new URLSearchParams(location.hash.slice(1)).get('message') ?? '';
field('message').addEventListener('input', () => (field('file').value = ''));
form.addEventListener('submit', (event) => {
  event.preventDefault();
  void connect();
});
