/** The page that hands a stream to Stately's inspector, which it shows in a frame of that inspector's own origin. */
import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import type { FastifyInstance } from 'fastify';
import type { MachineName } from '../../../machines/index.js';

const PACKAGE_FOLDER = dirname(createRequire(import.meta.url).resolve('mcdata-engine/package.json'));
const SCRIPT_FILE = join(PACKAGE_FOLDER, 'dist/src/inspector/stately.js');

/** Those that a message's record can hold. */
const MESSAGE_MACHINES: MachineName[] = [
  'sdsRelay',
  'fileAvailability',
  'emergencyAlert',
  'dispositionAggregation',
  'sdsRedelivery',
  'iwfSubmission',
  'iwfDelivery',
  'iwfNotice',
  'deliveryRetry',
];

const STYLE = `
  :root { color-scheme: light dark; font: 15px/1.4 system-ui, sans-serif; }
  body { display: flex; flex-direction: column; height: 100vh; margin: 0; }
  header { padding: 0.8rem 1.2rem; border-bottom: 1px solid GrayText; }
  h1 { margin: 0; font-size: 1.15rem; }
  p { margin: 0.5rem 0; }
  form { display: flex; flex-wrap: wrap; gap: 0.6rem 1rem; align-items: end; }
  label { display: grid; gap: 0.15rem; font-size: 0.85rem; }
  label:has(#message) { flex: 1 1 20rem; }
  input, select, button { box-sizing: border-box; height: 2.1rem; padding: 0.25rem 0.6rem; font: inherit; }
  #status { min-height: 1.4em; margin-bottom: 0; }
  #status.failed { color: light-dark(#b3261e, #ffb4ab); }
  iframe { flex: 1; border: 0; }`;

const escaped = (text: string): string => text.replace(/[&<>"']/g, (mark) => `&#${mark.charCodeAt(0)};`);

const page = (inspector: URL): string => `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Stately Inspector · mcdata</title>
<link rel="icon" href="data:,">
<style>${STYLE}</style>
<script type="module" src="/inspector/stately.js"></script>
<header>
  <h1>Stately Inspector</h1>
  <p>Connect loads a page from <strong>${escaped(inspector.origin)}</strong> and gives it the message's states, events
  and MCData IDs. It gets no message content and no token.<br>
  <a href="/inspector">The built-in inspector</a> needs no other site.</p>
  <form method="dialog" data-inspector="${escaped(inspector.href)}">
    <label>Admin token <input id="token" type="password" autocomplete="off" required></label>
    <label>Message ID, or its beginning <input id="message" spellcheck="false"></label>
    <label>Or an exported file <input id="file" type="file"></label>
    <label>Machine <select id="machine">
      <option value="">all</option>${MESSAGE_MACHINES.map((name) => `<option>${name}</option>`).join('')}
    </select></label>
    <button>Connect</button>
  </form>
  <p id="status" role="status"></p>
</header>
</html>
`;

export function addStatelyPage(app: FastifyInstance, inspector: URL): void {
  const policy = [
    "default-src 'none'",
    "script-src 'self'",
    "connect-src 'self'",
    'img-src data:',
    `style-src 'sha256-${createHash('sha256').update(STYLE).digest('base64')}'`,
    // A Content-Security-Policy cannot name an IPv6 address.
    `frame-src ${inspector.hostname.startsWith('[') ? inspector.protocol : inspector.origin}`,
    "frame-ancestors 'none'",
  ].join('; ');
  app.get('/inspector/stately', (_, reply) =>
    reply.type('text/html; charset=utf-8').header('content-security-policy', policy).send(page(inspector)),
  );
  app.get('/inspector/stately.js', async (_, reply) =>
    reply.type('text/javascript; charset=utf-8').send(await readFile(SCRIPT_FILE)),
  );
}
