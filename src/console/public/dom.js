/** Characters that print as nothing or reorder their neighbours, with which a sender could disguise its text. */
const HIDDEN = /[^\P{Cc}\t\n\r]|[\u061c\u200b\u200e\u200f\u202a-\u202e\u2066-\u2069\ufeff]/gu;

function visible(text) {
  return text.replace(HIDDEN, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/** Nodes and text nodes, from nested lists in which `undefined`, `null`, `false` and '' stand for nothing. */
function nodesOf(children) {
  return children
    .flat(Infinity)
    .filter((child) => child || child === 0)
    .map((child) => (child instanceof Node ? child : visible(String(child))));
}

export function fill(element, ...children) {
  element.replaceChildren(...nodesOf(children));
  return element;
}

function build(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === 'function') element.addEventListener(name.slice('on'.length), value);
    else if (value !== undefined && value !== false) element.setAttribute(name, value === true ? '' : value);
  }
  return fill(element, children);
}

/** Makes an element from a name such as `p.quiet`. Children that are not nodes become text: nothing is read as HTML. */
export function el(selector, attributes = {}, ...children) {
  const [tag, ...classes] = selector.split('.');
  const element = document.createElement(tag);
  if (classes.length > 0) element.className = classes.join(' ');
  return build(element, attributes, children);
}

export function svg(tag, attributes = {}, ...children) {
  return build(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);
}

/** As `fill`, for live content: it leaves alone what is unchanged or selected, and keeps the focus by `data-key`. */
export function refill(element, ...children) {
  const fresh = fill(element.cloneNode(), children);
  const selection = getSelection();
  if (fresh.isEqualNode(element) || (!selection.isCollapsed && element.contains(selection.anchorNode))) return;
  const key = element.contains(document.activeElement) ? document.activeElement.dataset.key : undefined;
  element.replaceChildren(...fresh.childNodes);
  if (key) focusKey(key);
}

/** Says whether there was such an element. */
export function focusKey(key) {
  const element = document.querySelector(`[data-key="${CSS.escape(key)}"]`);
  element?.focus({ preventScroll: true });
  return element !== null;
}
