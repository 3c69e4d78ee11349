import { el, fill, focusKey } from './dom.js';
import { notePlace } from './place.js';
import { hint, notice } from './widgets.js';

const dialog = document.getElementById('drawer');
const body = document.getElementById('drawer-body');

/** Set while the drawer is open: the `data-key` of what had the focus before. */
let opening;

/** Shows what `load` gives beside the view. `open` stands in the URL for as long. */
export async function openDrawer(title, open, load) {
  const mine = (opening = { key: document.activeElement?.dataset.key });
  notePlace({ open });
  fill(document.getElementById('drawer-title'), title);
  fill(body, hint('Loading…'));
  if (!dialog.open) dialog.showModal();
  const content = await load().catch((error) => notice('bad', 'This cannot be shown', error.message));
  if (opening === mine) fill(body, el('div.stack.wide', {}, content));
}

export function closeDrawer() {
  if (!opening) return;
  const { key } = opening;
  dropDrawer();
  notePlace({ open: undefined });
  // The row that opened it may have been drawn anew, or be gone.
  if (!key || !focusKey(key)) document.querySelector('h1').focus();
}

/** Closes it and leaves the URL and the focus to the view that comes next. */
export function dropDrawer() {
  opening = undefined;
  dialog.close();
  fill(body);
}

document.getElementById('drawer-close').addEventListener('click', closeDrawer);
dialog.addEventListener('close', () => dialog.open || closeDrawer());
dialog.addEventListener('mousedown', ({ clientX }) => clientX < dialog.offsetLeft && closeDrawer());
