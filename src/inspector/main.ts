/** The inspector: chooses the view that the address names. */
import { currentAddress, go, type View } from './address.js';
import { auditView } from './audit.js';
import { fill, h } from './dom.js';
import { messagesView } from './messages.js';
import { overviewView } from './overview/view.js';
import { groupsView, peopleView } from './people.js';
import { refusalsView } from './refusals.js';
import { hasToken, takeTokenFromAddress } from './session.js';
import { exportedFile, storedMessage } from './story/source.js';
import { storyView } from './story/view.js';
import { empty, signOut } from './widgets.js';

const byId = <Found extends HTMLElement>(id: string): Found => document.getElementById(id) as Found;
const main = byId('main');
const picker = byId<HTMLInputElement>('picker');

let opened: File | undefined;
let current: { path: string; view: View } | undefined;
let showing = new AbortController();

const notice = (title: string, advice: string): View => ({
  title,
  element: h('div', { class: 'panel' }, empty(title, advice)),
  show: () => undefined,
});

function viewAt(path: string): View {
  const [, key] = /^#\/messages\/([\w-]+\/[\w-]+)$/.exec(path) ?? [];
  if (key) return storyView(storedMessage(key));
  if (path === '#/overview') return overviewView();
  if (path === '#/people') return peopleView();
  if (path === '#/groups') return groupsView();
  if (path === '#/messages') return messagesView();
  if (path === '#/audit') return auditView();
  if (path === '#/refusals') return refusalsView();
  if (path !== '#/export') return notice('There is no such view', 'Check the address, or choose a view above.');
  if (opened) return storyView(exportedFile(opened));
  return notice('No export is open', 'Choose “Open an export”, or drop a file of “mcdata export” on this page.');
}

function route(): void {
  if (takeTokenFromAddress()) return location.reload();
  if (location.hash === '') history.replaceState(null, '', '#/overview');
  const { path, params } = currentAddress();
  showing.abort();
  showing = new AbortController();
  if (current?.path !== path) {
    current = { path, view: viewAt(path) };
    document.title = `${current.view.title} · MCData inspector`;
    document.querySelector('dialog')?.close();
    fill(main);
    fill(main, current.view.element);
    main.focus({ preventScroll: true });
    scrollTo(0, 0);
    for (const link of document.querySelectorAll<HTMLAnchorElement>('#views a')) {
      link.ariaCurrent = path.startsWith(link.hash) ? 'page' : null;
    }
  }
  current.view.show(params, showing.signal);
}

function openExport(file: File | undefined): void {
  if (!file) return;
  opened = file;
  current = undefined;
  go('#/export');
}

picker.onchange = () => {
  openExport(picker.files?.[0]);
  picker.value = '';
};
byId('open').onclick = () => picker.click();
byId('read-only').hidden = document.body.dataset.rights === 'act';
byId('sign-out').onclick = signOut;
byId('sign-out').hidden = !hasToken();
document.ondragover = (event) => event.preventDefault();
document.ondrop = (event) => {
  const file = event.dataTransfer?.files[0];
  if (file) event.preventDefault();
  openExport(file);
};

/** An element names its key in `aria-keyshortcuts`. Fields and scrolling frames keep their own keys. */
document.onkeydown = (event) => {
  const { key, target, altKey, ctrlKey, metaKey } = event;
  const keeper = `dialog, input:not([type=range])${key.startsWith('Arrow') ? ', input, .frame:focus' : ''}`;
  if (altKey || ctrlKey || metaKey || (target as Element).closest(keeper)) return;
  const element = main.querySelector<HTMLElement>(`[aria-keyshortcuts="${CSS.escape(key)}"]`);
  if (!element) return;
  event.preventDefault();
  if (element instanceof HTMLInputElement) element.select();
  else element.click();
};

window.onhashchange = route;
route();
