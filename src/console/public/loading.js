import { el, fill, refill } from './dom.js';
import { button, hint, notice, whileBusy } from './widgets.js';

/**
 * An element that shows what `load` gives, anew every `everyMs` while the tab is in view and until `signal` aborts.
 * After a failure it keeps what it had, under a warning.
 */
export function live({ load, everyMs, signal, isPaused = () => false }) {
  const warning = el('div', { role: 'alert' });
  const content = el('div.stack');
  const waiting = hint('Loading…');
  let timer;
  let latest;

  async function refresh() {
    clearTimeout(timer);
    const mine = (latest = load());
    const outcome = await mine.then(
      (nodes) => ({ nodes }),
      (error) => ({ error }),
    );
    if (latest !== mine || signal.aborted) return;
    waiting.remove();
    const title = content.hasChildNodes() ? 'This is out of date; trying again' : 'This cannot be shown; trying again';
    refill(warning, outcome.error && notice('bad', title, outcome.error.message));
    if (!outcome.error) refill(content, outcome.nodes);
    timer = setTimeout(tick, everyMs);
  }

  function tick() {
    if (document.hidden || isPaused()) timer = setTimeout(tick, 500);
    else refresh();
  }

  signal.addEventListener('abort', () => clearTimeout(timer));
  refresh();
  return { element: el('div.stack', {}, warning, waiting, content), refresh };
}

/** A list that comes a page at a time. `loadPage(cursor)` gives `{ rows, nextCursor }`, and `draw(rows)` the nodes. */
export function paged({ loadPage, draw }) {
  const warning = el('div', { role: 'alert' });
  const content = el('div.stack');
  const more = button('Show more', () => whileBusy(more, () => load(list)));
  const footer = el('div', {}, more);
  let list;

  async function load(mine) {
    try {
      const { rows, nextCursor } = await loadPage(mine.nextCursor);
      if (list !== mine) return;
      const firstNew = mine.rows.length;
      Object.assign(mine, { rows: [...mine.rows, ...rows], nextCursor });
      fill(warning);
      show();
      if (firstNew > 0) content.querySelectorAll('[data-key]')[Math.min(firstNew, mine.rows.length - 1)].focus();
    } catch (error) {
      if (list !== mine) return;
      fill(
        warning,
        notice('bad', error.status === 400 ? 'The filter is not valid' : 'This cannot be shown', error.message),
      );
      if (mine.rows.length === 0) fill(content);
    }
  }

  function show() {
    fill(content, draw(list.rows));
    footer.hidden = !list.nextCursor;
  }

  function restart() {
    footer.hidden = true;
    fill(content, hint('Loading…'));
    return load((list = { rows: [] }));
  }

  function remove(isGone) {
    list.rows = list.rows.filter((row) => !isGone(row));
    if (list.rows.length === 0 && list.nextCursor) restart();
    else show();
  }

  restart();
  return { element: el('div.stack', {}, content, warning, footer), restart, remove };
}
