import { el } from './dom.js';
import { clock } from './format.js';

/** `tone` is `good`, `warn`, `bad` or `plain`. */
export function badge(tone, text) {
  return el(`span.badge.${tone}`, {}, text);
}

export function notice(tone, title, ...lines) {
  const paragraphs = lines.filter(Boolean).map((line) => el('p', {}, line));
  return el(`div.notice.stack.${tone}`, {}, el('strong', {}, title), paragraphs);
}

/** Our own sentence, with what stands between backticks set as code. */
export function prose(text) {
  return text.split('`').map((part, index) => (index % 2 === 1 ? el('code', {}, part) : part));
}

export function emptyState(title, ...content) {
  return el('div.card.empty.stack', {}, el('strong', {}, title), content);
}

export function hint(text) {
  return el('p.quiet', {}, prose(text));
}

export function section(title, ...content) {
  return el('section.stack', {}, el('h3', {}, title), content);
}

export function code(text) {
  return text && el('code', {}, text);
}

export function timeOf(time) {
  if (!time) return undefined;
  const utc = new Date(time).toISOString();
  return el('time', { datetime: utc, title: utc }, clock(time));
}

/** Names with their values. Those without one are left out. */
export function facts(values) {
  const given = Object.entries(values).filter(([, value]) => value || value === 0);
  return el(
    'dl.facts',
    {},
    given.map(([name, value]) => [el('dt', {}, name), el('dd', {}, value)]),
  );
}

let fields = 0;

export function field(label, control, { long = false } = {}) {
  control.id = `field-${++fields}`;
  return el(long ? 'div.field.long' : 'div.field', {}, el('label', { for: control.id }, label), control);
}

export function input(name, value, attributes = {}) {
  return el('input', { name, value, autocomplete: 'off', autocapitalize: 'off', spellcheck: 'false', ...attributes });
}

/** Choices are values, or pairs of value and label. A `chosen` value that is not among them is added. */
export function options(choices, chosen) {
  const pairs = choices.map((choice) => (Array.isArray(choice) ? choice : [choice, choice]));
  if (chosen && !pairs.some(([value]) => value === chosen)) pairs.push([chosen, chosen]);
  return pairs.map(([value, label]) => el('option', { value, selected: value === chosen }, label));
}

export function select(name, choices, chosen) {
  return el('select', { name }, options(choices, chosen));
}

export function button(label, onclick, style = '') {
  return el(`button${style && `.${style}`}`, { type: 'button', onclick }, label);
}

/** A form that is never submitted to a server, so that nothing typed in it can reach a URL. */
export function form(selector, onSubmit, ...content) {
  const onsubmit = (event) => {
    event.preventDefault();
    onSubmit(valuesOf(event.target));
  };
  return el(selector, { onsubmit }, content);
}

export function valuesOf(formElement) {
  return Object.fromEntries(new FormData(formElement));
}

/** Runs `work` unless the button's last is still running. Unlike `disabled`, this leaves it the focus. */
export async function whileBusy(control, work) {
  if (control.getAttribute('aria-disabled') === 'true') return;
  control.setAttribute('aria-disabled', 'true');
  try {
    await work();
  } finally {
    control.removeAttribute('aria-disabled');
  }
}

/**
 * Rows that open on a click. A column is `{ title, cell(row), opens?, long?, minor? }`. The one that `opens` is a
 * button, for the keyboard. On a narrow screen, a `long` one has its own line and a `minor` one shows its title.
 */
export function table(label, columns, rows, { keyOf, onOpen }) {
  const cellOf = (row, { title, cell, opens, long, minor }) =>
    el(
      long ? 'td.long' : 'td',
      { 'data-minor': minor && title },
      opens ? el('button', { type: 'button', 'data-key': keyOf(row) }, cell(row)) : cell(row),
    );
  const rowOf = (row) => {
    function onclick({ target, currentTarget }) {
      if (!target.closest('button') && !getSelection().isCollapsed) return;
      currentTarget.querySelector('button').focus();
      onOpen(row);
    }
    return el(
      'tr',
      { onclick },
      columns.map((column) => cellOf(row, column)),
    );
  };
  const titles = columns.map(({ title }) => el('th', { scope: 'col' }, title));
  return el('table', { 'aria-label': label }, el('thead', {}, el('tr', {}, titles)), el('tbody', {}, rows.map(rowOf)));
}
