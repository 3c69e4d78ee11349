# One route of each common kind. Run it with: hookgate serve --config config/routes.yaml
unknownPaths: reject

routes:
  # Checked against a JSON Schema, which is found from this file's folder.
  orders: { keyFields: [order_id], schema: order.schema.json, deadLetter: true }

  # The body itself on the topic, for a sink that wants no WDM. A delete ends with a null value.
  users: { output: raw, keyFields: [id], deleteField: true, tombstones: true }

  # Text, and arrays or NDJSON with a record for each element.
  logs: { format: string }
  readings: { split: true, keyFields: [station] }

  # Actions, with the sender's states translated.
  tickets:
    kind: action
    keyFields: [id]
    map:
      name: /title
      state:
        from: /state
        values: { open: ACTION_STATE_DRAFT, solved: ACTION_STATE_COMPLETED }

  # Objects with a position, ordered by the sender's own time.
  vessels:
    keyFields: [mmsi]
    map:
      name: /name
      location.position.latitudeDegrees: /lat
      location.position.longitudeDegrees: /lon
      provenance.updatedAt: /seen_at
    set: { assessment.environment: ENVIRONMENT_SURFACE }
