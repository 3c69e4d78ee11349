import type { FieldCondition, FieldValue } from '../../wdm/generated/types.js';
import { isNumberType, type EnumType, type Kind } from '../../wdm/model.js';
import { timeKey } from '../../wdm/timestamp.js';
import { any, isIn, NEVER, type Condition, type Scalar, type ScalarType, type Test } from './condition.js';
import { foldCase } from './fold-case.js';
import { queryFault } from './limits.js';
import { PathError, resolvePath, type Target } from './path.js';

interface Comparator {
  compare: Test['compare'];
  list?: boolean;
  folds?: boolean;
}

const COMPARATORS: Record<string, Comparator | undefined> = {
  FIELD_COMPARATOR_EQ: { compare: 'in' },
  FIELD_COMPARATOR_NEQ: { compare: 'not in' },
  FIELD_COMPARATOR_LT: { compare: '<' },
  FIELD_COMPARATOR_LTE: { compare: '<=' },
  FIELD_COMPARATOR_GT: { compare: '>' },
  FIELD_COMPARATOR_GTE: { compare: '>=' },
  FIELD_COMPARATOR_IN: { compare: 'in', list: true },
  FIELD_COMPARATOR_IEQ: { compare: 'in', folds: true },
  FIELD_COMPARATOR_IEQ_IN: { compare: 'in', list: true, folds: true },
};

const ZERO: Partial<Record<ScalarType, Scalar>> = { text: '', folded: '', number: 0, bool: false };

interface Operand {
  type: ScalarType;
  value: Scalar;
}

function operandOf(given: FieldValue | undefined, at: string): Operand {
  if (given?.stringValue !== undefined) return { type: 'text', value: given.stringValue };
  if (given?.numberValue !== undefined) return { type: 'number', value: given.numberValue };
  if (given?.boolValue !== undefined) return { type: 'bool', value: given.boolValue };
  if (given?.timestampValue !== undefined) return { type: 'time', value: timeKey(given.timestampValue) };
  const hint = given?.listValue ? '; only IN and IEQ_IN take a list, and no list holds another' : '';
  throw queryFault(at, `must have a stringValue, numberValue, boolValue or timestampValue${hint}`);
}

function operandsOf({ list }: Comparator, value: FieldValue | undefined, at: string): Operand[] {
  if (!list) return [operandOf(value, at)];
  if (!value?.listValue) throw queryFault(at, 'must have a listValue for IN and IEQ_IN');
  return (value.listValue.values ?? []).map((item, index) => operandOf(item, `${at}/listValue/values/${index}`));
}

/** An enum is stored by name, so every comparison becomes one of names. */
function enumOperands({ name, names }: EnumType, { folds }: Comparator, operands: Operand[], at: string): Operand[] {
  const known = [...names.values()];
  return operands
    .filter(({ type }) => type === 'text' || (type === 'number' && !folds))
    .map(({ value }) => {
      const spelt = folds ? foldCase(String(value)).toUpperCase() : value;
      const found = typeof value === 'number' ? names.get(value) : known.find((candidate) => candidate === spelt);
      if (!found) throw queryFault(at, `must be a value of ${name}: ${known.join(', ')}`);
      return { type: 'text', value: found };
    });
}

function holds({ field, free }: Target, type: ScalarType): boolean {
  if (free) return true;
  if (type === 'number') return isNumberType(field.type);
  if (type === 'time') return field.type === 'timestamp';
  return type === 'bool' ? field.type === 'bool' : field.type === 'string' || field.type === 'enum';
}

function compared(target: Target, { compare, folds }: Comparator, operands: Operand[]): Condition {
  const { path, field, free } = target;
  const orders = compare !== 'in' && compare !== 'not in';
  const tests = [...new Set(operands.map(({ type }) => type))].map((given): Condition => {
    if (!holds(target, given) || (folds && given !== 'text') || (orders && (given === 'bool' || field.enum)))
      return NEVER;
    const type = folds && !field.enum ? 'folded' : given;
    const values = operands
      .filter((operand) => operand.type === given)
      .map(({ value }) => (type === 'folded' ? foldCase(value as string) : value));
    const fallback = free ? undefined : (field.enum?.zero ?? ZERO[type]);
    return compare === 'in'
      ? isIn(path, type, values, fallback)
      : { op: 'test', path, type, compare, values, fallback };
  });
  return any(tests);
}

function targetOf(kind: Kind, fieldPath: string, at: string): Target {
  try {
    return resolvePath(kind, fieldPath);
  } catch (error) {
    throw error instanceof PathError ? queryFault(at, error.message) : error;
  }
}

export function fieldCondition(kind: Kind, given: FieldCondition, at: string): Condition {
  const target = targetOf(kind, given.fieldPath ?? '', `${at}/fieldPath`);
  if (given.comparator === 'FIELD_COMPARATOR_EXISTS')
    return target.plural ? NEVER : { op: 'exists', path: target.path };
  const comparator = COMPARATORS[given.comparator ?? ''];
  if (!comparator) {
    throw queryFault(`${at}/comparator`, `must be ${Object.keys(COMPARATORS).join(', ')} or FIELD_COMPARATOR_EXISTS`);
  }
  let operands = operandsOf(comparator, given.value, `${at}/value`);
  if (target.field.enum) operands = enumOperands(target.field.enum, comparator, operands, `${at}/value`);
  return target.plural ? NEVER : compared(target, comparator, operands);
}
