import { Type } from '@sinclair/typebox';
import { section, text } from './kinds.js';

export const Store = section(
  'The store. Without a URL, it is a SQLite file in the data directory.',
  {
    url: Type.Optional(text('A PostgreSQL URL. `DATABASE_URL` overrides it.', { pattern: '^postgres(ql)?://' })),
  },
  { default: {} },
);
