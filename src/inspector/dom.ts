/** Builds elements. Strings only ever become text nodes or attribute values: nothing here parses markup. */
export type Child = Node | string | false | undefined | Child[];
type Attributes = Record<string, string | number | boolean | undefined>;

const nodesOf = (child: Child): (Node | string)[] =>
  Array.isArray(child) ? child.flatMap(nodesOf) : child ? [child] : [];

export function h<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Attributes = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== undefined && value !== false) element.setAttribute(name, value === true ? '' : String(value));
  }
  element.append(...nodesOf(children));
  return element;
}

/** Replaces what `parent` holds, if it differs. The focus passes to the new element that has the same `data-key`. */
export function fill(parent: HTMLElement, ...children: Child[]): void {
  const fresh = h('div', {}, children).childNodes;
  const old = parent.childNodes;
  if (fresh.length === old.length && [...fresh].every((node, index) => node.isEqualNode(old[index] ?? null))) return;
  const focused = parent.contains(document.activeElement) ? document.activeElement : null;
  const key = focused?.getAttribute('data-key');
  parent.replaceChildren(...fresh);
  if (key) parent.querySelector<HTMLElement>(`[data-key="${CSS.escape(key)}"]`)?.focus({ preventScroll: true });
}

export function button(label: string, act: () => void, attributes: Attributes = {}): HTMLButtonElement {
  const element = h('button', { type: 'button', ...attributes }, label);
  element.onclick = act;
  return element;
}

export function form(attributes: Attributes, submit: () => void, ...children: Child[]): HTMLFormElement {
  const element = h('form', attributes, children);
  element.onsubmit = (event) => {
    event.preventDefault();
    submit();
  };
  return element;
}

/** Scrolls `frame`, and nothing around it, until `target` is in its middle. */
export function centre(frame: HTMLElement, target: Element): void {
  const [outer, inner] = [frame.getBoundingClientRect(), target.getBoundingClientRect()];
  frame.scrollBy(
    inner.left - outer.left - Math.max((frame.clientWidth - inner.width) / 2, 0),
    inner.top - outer.top - Math.max((frame.clientHeight - inner.height) / 2, 0),
  );
}
