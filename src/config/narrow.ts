export interface Schema {
  properties?: Record<string, Schema>;
  additionalProperties?: Schema | boolean;
  items?: Schema;
  default?: unknown;
}

/**
 * A schema that treats `values` as the given one does, without the parts that they never reach. Compiling all of the
 * settings' schema would be a third of the time to start.
 */
export function narrowed(schema: Schema, values: unknown[]): Schema {
  const { properties, additionalProperties, items } = schema;
  const reached = schema.default === undefined ? values : [...values, schema.default];
  if (reached.length === 0) return {};
  const containers = reached.filter((value) => typeof value === 'object' && value !== null) as Record<
    string,
    unknown
  >[];
  const members = containers.flatMap((container) => Object.values(container));
  const named = (name: string): unknown[] =>
    containers.map((container) => container[name]).filter((value) => value !== undefined);

  const result = { ...schema };
  if (items) result.items = narrowed(items, members);
  if (typeof additionalProperties === 'object') result.additionalProperties = narrowed(additionalProperties, members);
  if (properties) {
    result.properties = Object.fromEntries(
      Object.entries(properties).map(([name, inner]) => [name, narrowed(inner, named(name))]),
    );
  }
  return result;
}
