import { SettingError } from '../../config/config.js';
import { bodyTemplate, formatOf } from '../../http/client/body-template.js';
import { headerTemplates } from '../../http/client/header-templates.js';
import { urlTemplate } from '../../http/client/url-template.js';
import { jsonString } from '../../json/write.js';
import { Additions } from '../additions.js';
import { Fetcher } from '../enrich/fetcher.js';
import { isDelete, type StepFactory } from '../step.js';

const ROOTS = ['value', 'key', 'header', 'topic'];
const JSON_TYPE = 'application/json';

export const enrich: StepFactory<'enrich'> = (settings, { settingPath: path }) => {
  const { method, body } = settings;
  if (body !== undefined && method === 'GET') throw new SettingError([...path, 'body'], 'needs `method: POST`');
  const url = urlTemplate(settings.url, ROOTS, [...path, 'url']);
  const headersOf = headerTemplates(settings.headers, ROOTS, [...path, 'headers']);
  const type = Object.entries(settings.headers ?? {}).find(([name]) => /^content-type$/i.test(name))?.[1] ?? JSON_TYPE;
  const bodyOf = body === undefined ? undefined : bodyTemplate(body, formatOf(type), ROOTS, [...path, 'body']);
  const usualHeaders = { accept: JSON_TYPE, ...(method === 'POST' && { 'content-type': type }) };
  const additions = new Additions(settings);
  const fetcher = new Fetcher(settings, path);

  return {
    async run(record) {
      if (isDelete(record)) return;
      const { value, key, headers: header, topic } = record;
      const scope = { value, key, header, topic };
      const found = await fetcher.get({
        method,
        url: url.render(scope),
        headers: { ...usualHeaders, ...headersOf(scope) },
        body: method === 'POST' ? (bodyOf?.(scope) ?? jsonString(value)) : undefined,
      });
      return additions.add(record, found && additions.pick(found.parse()));
    },
    close: () => fetcher.close(),
  };
};
