import { hash } from 'node:crypto';

/** Part of the record format: changing it would change every derived id. */
const NAMESPACE = Buffer.from('5b1f0c3e7a9d4c6e9f420d8a6b7c1e53', 'hex');

/** The UUIDv5 of a name in Hookgate's namespace. The `uuid` package gives the same, several times slower. */
export function derivedId(name: string): string {
  const bytes = Buffer.allocUnsafe(NAMESPACE.length + Buffer.byteLength(name));
  NAMESPACE.copy(bytes);
  bytes.write(name, NAMESPACE.length);
  const hex = hash('sha1', bytes);
  const variant = '89ab'.charAt(parseInt(hex.charAt(16), 16) & 3);
  return `${hex.slice(0, 8)}-${hex.slice(8, 12)}-5${hex.slice(13, 16)}-${variant}${hex.slice(17, 20)}-${hex.slice(20, 32)}`;
}

/** The id of the record that a topic holds under a key. No topic name has a slash, so no two pairs share a name. */
export function recordId(topic: string, key: string): string {
  return derivedId(`${topic}/${key}`);
}
