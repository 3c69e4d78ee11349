import { Type } from '@sinclair/typebox';
import { choice, secret } from './kinds.js';

/** The settings of a route that its provider reads. */
export const providerSettings = {
  provider: Type.Optional(choice('The signature scheme and event format.', ['hmac', 'github'])),
  secrets: Type.Optional(
    Type.Array(secret('A signing secret.'), { description: 'Signing secrets; any may match.', minItems: 1 }),
  ),
};
