// Writes the JSON Schema of annal.yaml, from the schema that validates the file.
import { writeFileSync } from 'node:fs';
import path from 'node:path';
import { MANIFEST_JSON_SCHEMA } from '../dist/apps/cli/src/manifest/json-schema.js';
import { ROOT } from './fingerprint.cjs';

writeFileSync(
  path.join(ROOT, 'types', 'annal.schema.json'),
  `${JSON.stringify(MANIFEST_JSON_SCHEMA, null, 2)}\n`,
);
