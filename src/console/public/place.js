import { queryText } from './api.js';

/** The view and its filters stand in the URL's fragment, so that a link leads a colleague to the same place. */
export function currentPlace() {
  const [view, ...query] = location.hash.slice(1).split('?');
  return { view, params: Object.fromEntries(new URLSearchParams(query.join('?'))) };
}

export function linkTo(view, params = {}) {
  return `#${view}${queryText(params)}`;
}

/** Notes changed filters in the URL, without drawing the view again. */
export function notePlace(changes) {
  const { view, params } = currentPlace();
  history.replaceState(null, '', linkTo(view, { ...params, ...changes }));
}
