/** The script of the 401 page. A browser cannot send a token when it navigates, so this asks again with one. */
import { credentials, forgetToken, hasToken, keepToken, takeTokenFromAddress } from './session.js';

const form = document.querySelector('form') as HTMLFormElement;
const field = document.querySelector('input') as HTMLInputElement;
const fault = document.querySelector('[role=alert]') as HTMLElement;

function ask(why: string): void {
  form.hidden = false;
  fault.textContent = why;
  field.select();
}

function become(html: string): void {
  const page = new DOMParser().parseFromString(html, 'text/html');
  // A parsed script is inert. Its copy runs because the Content-Security-Policy names its hash.
  const script = Object.assign(document.createElement('script'), { text: page.scripts[0]?.text });
  page.scripts[0]?.remove();
  window.onhashchange = null;
  document.documentElement.replaceChildren(page.head, page.body);
  document.body.append(script);
}

async function enter(): Promise<void> {
  try {
    const response = await fetch(location.pathname, { headers: credentials() });
    if (response.ok) return become(await response.text());
    if (response.status !== 401) return ask(`The server answered ${response.status}. Its log says why.`);
    forgetToken();
    ask('The server does not accept this token.');
  } catch {
    ask('The server cannot be reached.');
  }
}

function begin(): void {
  takeTokenFromAddress();
  if (hasToken()) void enter();
  else ask('');
}

form.onsubmit = (event) => {
  event.preventDefault();
  keepToken(field.value.trim());
  void enter();
};
window.onhashchange = begin;
begin();
