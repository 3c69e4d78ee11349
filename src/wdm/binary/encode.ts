import { BinaryWriter, WireType } from '@bufbuild/protobuf/wire';
import { isJsonObject, type Json, type JsonObject, type JsonValue } from '../../json/value.js';
import { toJsonText } from '../../json/write.js';
import { isNumberType, type Field, type MessageType } from '../model.js';
import { Reader } from '../reader.js';
import { normalizeTimestamp, timestampParts } from '../timestamp.js';
import { BYTES_FIELD, STRUCT_URL, typeAt } from './any.js';
import { wireTypeOf } from './wire-type.js';

function nested(writer: BinaryWriter, number: number, write: () => unknown): void {
  writer.tag(number, WireType.LengthDelimited).fork();
  write();
  writer.join();
}

function writeText(writer: BinaryWriter, number: number, text: string): void {
  writer.tag(number, WireType.LengthDelimited).string(text);
}

/** A google.protobuf.Value. */
function writeValue(writer: BinaryWriter, value: JsonValue): void {
  if (value === null) writer.tag(1, WireType.Varint).int32(0);
  else if (typeof value === 'string') writeText(writer, 3, value);
  else if (typeof value === 'boolean') writer.tag(4, WireType.Varint).bool(value);
  else if (isJsonObject(value)) nested(writer, 5, () => writeStruct(writer, value));
  else if (!Array.isArray(value)) writer.tag(2, WireType.Bit64).double(Number(value));
  else nested(writer, 6, () => value.forEach((element) => nested(writer, 1, () => writeValue(writer, element))));
}

function writeStruct(writer: BinaryWriter, struct: JsonObject): void {
  for (const [name, value] of Object.entries(struct)) {
    nested(writer, 1, () => {
      writeText(writer, 1, name);
      nested(writer, 2, () => writeValue(writer, value));
    });
  }
}

function isValid(type: MessageType, fields: JsonObject): boolean {
  const reader = new Reader(toJsonText(fields));
  reader.message(type);
  return reader.errors.length === 0;
}

/** JSON of a type that has no descriptor here travels as a Struct that keeps its `@type`. */
function writeAny(writer: BinaryWriter, any: JsonObject): void {
  const { '@type': url, ...fields } = any;
  if (typeof url !== 'string') return;
  const only = (name: string): JsonValue | undefined => (Object.keys(fields).length === 1 ? fields[name] : undefined);
  const type = typeAt(url);
  const base64 = only(BYTES_FIELD);
  const bytes = typeof base64 === 'string' ? Buffer.from(base64, 'base64') : undefined;
  if (bytes && bytes.toString('base64') === base64) {
    writeText(writer, 1, url);
    writer.tag(2, WireType.LengthDelimited).bytes(bytes);
  } else if (type && isValid(type, fields)) {
    writeText(writer, 1, url);
    nested(writer, 2, () => writeMessage(writer, type, fields));
  } else {
    const struct = url === STRUCT_URL ? only('value') : undefined;
    writeText(writer, 1, STRUCT_URL);
    nested(writer, 2, () => writeStruct(writer, isJsonObject(struct) ? struct : any));
  }
}

function writeTimestamp(writer: BinaryWriter, text: string): void {
  const { seconds, nanos } = timestampParts(normalizeTimestamp(text)!);
  if (seconds !== 0) writer.tag(1, WireType.Varint).int64(seconds);
  if (nanos !== 0) writer.tag(2, WireType.Varint).int32(nanos);
}

/** A value without its tag, and for those that have one, without its length. */
function writeBare(writer: BinaryWriter, field: Field, value: JsonValue): unknown {
  switch (field.type) {
    case 'string':
      return writer.raw(Buffer.from(value as string));
    case 'bool':
      return writer.bool(value as boolean);
    case 'enum':
      return writer.int32(field.enum!.numbers.get(value as string) ?? Number(value));
    case 'uint64':
      return writer.uint64(typeof value === 'string' ? value : (value as number).toString());
    case 'float':
      return writer.float(Math.fround(Number(value)));
    case 'double':
    case 'int32':
    case 'uint32':
      return writer[field.type](Number(value));
    case 'timestamp':
      return writeTimestamp(writer, value as string);
    case 'mask':
      return (value as string).split(',').forEach((path) => writeText(writer, 1, path));
    case 'struct':
      return writeStruct(writer, value as JsonObject);
    case 'any':
      return writeAny(writer, value as JsonObject);
    case 'message':
      return writeMessage(writer, field.message!, value as JsonObject);
    case 'map': {
      const [key, text] = value as [string, string];
      writeText(writer, 1, key);
      return writeText(writer, 2, text);
    }
  }
}

function writeField(writer: BinaryWriter, field: Field, value: JsonValue): void {
  const values =
    field.type === 'map' ? Object.entries(value as JsonObject) : field.repeated ? (value as JsonValue[]) : [value];
  if (field.repeated && (field.enum || isNumberType(field.type))) {
    return nested(writer, field.number, () => values.forEach((element) => writeBare(writer, field, element)));
  }
  const wireType = wireTypeOf(field);
  for (const element of values) {
    if (wireType === WireType.LengthDelimited) nested(writer, field.number, () => writeBare(writer, field, element));
    else writeBare(writer.tag(field.number, wireType), field, element);
  }
}

function writeMessage(writer: BinaryWriter, type: MessageType, fields: JsonObject): void {
  for (const [name, value] of Object.entries(fields)) {
    if (value !== null) writeField(writer, type.byName.get(name)!, value);
  }
}

/** The binary form of ProtoJSON that the reader accepts, or of any part of it that a field mask leaves. */
export function encodeMessage(type: MessageType, message: Json): Uint8Array {
  const writer = new BinaryWriter();
  writeMessage(writer, type, toJsonText(message).parse() as JsonObject);
  return writer.finish();
}
