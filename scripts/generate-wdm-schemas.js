// Writes schemas/wdm/: a JSON Schema for each kind of record, as Hookgate writes it to topics and replies.
import { schemasFor } from '#src/wdm/json-schema.js';
import { RECORD_TYPES } from '#src/wdm/model.js';
import { writeGenerated } from './write-generated.js';

for (const [kind, { name, fullName }] of Object.entries(RECORD_TYPES)) {
  const schema = {
    $schema: 'https://json-schema.org/draft/2020-12/schema',
    $comment: 'Generated from schemas/proto. Do not edit.',
    title: fullName,
    $ref: `#/$defs/${name}`,
    $defs: schemasFor([name], { refPrefix: '#/$defs/', partial: false }),
  };
  writeGenerated(`schemas/wdm/${kind}.schema.json`, JSON.stringify(schema, null, 2) + '\n');
}
