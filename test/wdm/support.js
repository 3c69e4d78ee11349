import { execFileSync } from 'node:child_process';
import { createFileRegistry, fromBinary } from '@bufbuild/protobuf';
import { FileDescriptorSetSchema } from '@bufbuild/protobuf/wkt';
import fc from 'fast-check';
import { JsonText } from '#src/json/text.js';
import { jsonString } from '#src/json/write.js';
import { readMessage } from '#src/wdm/record.js';

let registry;

/** The .proto files as protobuf-es reads them: an implementation that shares nothing with Hookgate's reader. */
export function protoRegistry() {
  const buf = ['node_modules/@bufbuild/buf/bin/buf', 'build', 'schemas', '--as-file-descriptor-set', '-o', '-'];
  return (registry ??= createFileRegistry(fromBinary(FileDescriptorSetSchema, execFileSync(process.execPath, buf))));
}

export const textOf = (input) => JsonText.read(typeof input === 'string' ? input : JSON.stringify(input));

/** The canonical JSON text of a message, given as text or as a value. */
export const canonical = (type, input) => jsonString(readMessage(type, textOf(input), 'invalid_record'));

export function thrownBy(work) {
  try {
    work();
  } catch (error) {
    return error;
  }
  throw new Error('Expected an error');
}

const text = fc.oneof(fc.constant(''), fc.string({ unit: 'grapheme', maxLength: 5 }));
const name = fc.stringMatching(/^[a-z][a-z.]{0,4}$/);
const finite = (options) => fc.double({ noNaN: true, noDefaultInfinity: true, ...options }).map((value) => value || 0);
const leaf = fc.oneof(text, fc.boolean(), fc.constant(null), finite());
const struct = fc.dictionary(
  name,
  fc.oneof(leaf, fc.array(leaf, { maxLength: 2 }), fc.dictionary(name, leaf, { maxKeys: 2 })),
  { maxKeys: 3 },
);
const time = fc
  .tuple(
    fc.date({ min: new Date('0002-01-01'), max: new Date('9998-01-01'), noInvalidDate: true }),
    fc.stringMatching(/^\d{0,6}$/),
    fc.constantFrom('Z', '+05:30', '-08:00'),
  )
  .map(([date, digits, zone]) => date.toISOString().replace('Z', digits + zone));

function single(field, depth) {
  const { min, max } = field;
  return {
    string: () => text,
    bool: () => fc.boolean(),
    double: () => fc.oneof(fc.constant(0), finite({ ...(min !== undefined && { min }), ...(max && { max }) })),
    float: () => fc.constantFrom(0, 0.25, 1),
    int32: () => fc.integer({ min: min ?? -(2 ** 31), max: max ?? 2 ** 31 - 1 }),
    uint32: () =>
      fc.integer({ min: 0, max: max ?? 2 ** 32 - 1 }).chain((value) => fc.constantFrom(value, String(value))),
    uint64: () => fc.bigInt({ min: 0n, max: 2n ** 64n - 1n }).map(String),
    enum: () => fc.constantFrom(...field.enum.numbers.keys(), ...field.enum.names.keys()),
    timestamp: () => time,
    mask: () => fc.constant('id,location.position'),
    map: () => fc.dictionary(name, text, { maxKeys: 3 }),
    struct: () => struct,
    any: () => struct.map((value) => ({ '@type': 'type.googleapis.com/google.protobuf.Struct', value })),
    message: () => anyMessage(field.message, depth + 1),
  }[field.type]();
}

function member(field, depth) {
  const minLength = field.minItems ?? 0;
  const list = () =>
    fc
      .array(single(field, depth), { minLength, maxLength: minLength + 2 })
      .map((items) => (field.closed ? [...items, items[0]] : items));
  return fc.tuple(fc.constantFrom(field.name, field.jsonName), field.repeated ? list() : single(field, depth));
}

/** Valid ProtoJSON of a message, in any spelling and order. */
export function anyMessage(type, depth = 0) {
  const optional = type.fields.filter((field) => !field.minItems && (depth < 4 || !field.message));
  const needed = type.needsOne ? fc.constantFrom(...type.fields).map((field) => [field]) : fc.constant(type.sizedLists);
  return fc.tuple(needed, fc.shuffledSubarray(optional)).chain(([first, rest]) => {
    const fields = [...first, ...rest].filter(
      (field, index, all) => !field.oneof || all.findIndex(({ oneof }) => oneof === field.oneof) === index,
    );
    return fc.tuple(...fields.map((field) => member(field, depth))).map(Object.fromEntries);
  });
}
