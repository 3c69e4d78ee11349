import { Type } from '@sinclair/typebox';
import { count, section, text } from './kinds.js';

export const Store = section(
  'The store. Without a URL, it is a SQLite file in the data directory.',
  {
    url: Type.Optional(text('A PostgreSQL URL. `DATABASE_URL` overrides it.', { pattern: '^postgres(ql)?://' })),
    indexes: Type.Array(text('A field path, such as `details.customer.id`.'), {
      description: 'Field paths to index for the comparators EQ and IN. Indexes are built and dropped at start.',
      default: [],
      maxItems: 32,
      uniqueItems: true,
    }),
    searchTimeoutMs: count('How long one page of a search may take.', { default: 5000, maximum: 600_000 }),
    pageBytes: count('A page of a search ends early once its records reach this size.', { default: 8_388_608 }),
    feedBytes: count('How far a stream may fall behind, in bytes of changed records.', { default: 268_435_456 }),
  },
  { default: {} },
);
