import { quote } from '../../../binary/layout';
import { InvalidModuleError } from '../../../types';
import { describeSignature, type FunctionSignature } from '../abi/types';
import type { Session } from '../call/session';
import { ABSENT, FAILING } from './absent';
import { CLI } from './cli';
import { CLOCKS } from './clocks';
import { CONFIG } from './config';
import { HTTP_P2 } from './http-p2';
import { HTTP_P3 } from './http-p3';
import { IO } from './io';
import { KEY_VALUE } from './key-value';
import { RANDOM } from './random';

const INTERFACES = new Map(
  [...IO, ...CLI, ...CLOCKS, ...RANDOM, ...HTTP_P2, ...HTTP_P3, ...KEY_VALUE, ...CONFIG, ...ABSENT].flatMap(
    (definition) => definition.names.map((name) => [name, definition] as const),
  ),
);

/** One name for the versions of an interface that are alike. 0.3's last candidate, which Spin 4.0 used, is like 0.3. */
export function familyOf(interfaceName: string): string {
  return interfaceName.replace(/^(wasi:.*@0\.[23])\.\d+$/, '$1').replace(/@0\.3\.0-rc-2026-03-15$/, '@0.3');
}

/** `[constructor]fields` is `fields.constructor`, and `[method]fields.get` is `fields.get`. */
function plainName(name: string): string {
  return name.replace(/^\[constructor\](.*)/, '$1.constructor').replace(/^\[[a-z ]+\]/, '');
}

export function checkInterface(name: string): void {
  if (INTERFACES.has(familyOf(name)) || FAILING.test(name)) return;
  const unversioned = (full: string): string | undefined => full.split('@')[0];
  const others = [...INTERFACES.keys()].filter((known) => unversioned(known) === unversioned(name));
  throw new InvalidModuleError(
    `The component imports ${quote(name)}, which Annal does not provide. ` +
      (others.length > 0
        ? `Build it for ${others.join(' or ')}.`
        : 'Build it for a world without that import.'),
  );
}

/** False for a function that links but fails when it is called. Throws for one that a deploy must refuse. */
export function isProvided(interfaceName: string, name: string, signature: FunctionSignature): boolean {
  const definition = INTERFACES.get(familyOf(interfaceName));
  const offered = definition?.functions.get(plainName(name));
  const shown = quote(`${interfaceName}#${name}`);
  if (!offered && definition && !definition.isPartial)
    throw new InvalidModuleError(`The component imports ${shown}, which Annal does not provide.`);
  if (offered && offered.signature !== describeSignature(signature)) {
    throw new InvalidModuleError(
      `The component imports ${shown} with another type than that interface gives it. Build it with the published WIT.`,
    );
  }
  return offered !== undefined;
}

/** Of a function that `isProvided`. */
export function bodyOf(
  interfaceName: string,
  name: string,
): (session: Session, ...values: unknown[]) => unknown {
  return INTERFACES.get(familyOf(interfaceName))?.functions.get(plainName(name))?.body as ReturnType<
    typeof bodyOf
  >;
}
