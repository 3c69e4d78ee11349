import { MESSAGES, type MessageType } from '../model.js';

export const STRUCT_URL = 'type.googleapis.com/google.protobuf.Struct';

/** In the JSON of an Any whose type Hookgate does not know, the field that holds its binary value in base64. */
export const BYTES_FIELD = '@bytes';

/** The WDM message that a type URL names, if any. */
export function typeAt(url: string): MessageType | undefined {
  const type = MESSAGES.get(url.slice(url.lastIndexOf('.') + 1));
  return type && url.endsWith(`/${type.fullName}`) ? type : undefined;
}
