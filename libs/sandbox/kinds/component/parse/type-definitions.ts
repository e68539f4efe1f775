import { quote } from '../../../binary/layout';
import { damaged, type Reader } from '../../../binary/reader';
import {
  flagsOf,
  type FunctionSignature,
  handleTo,
  listOf,
  optionOf,
  pipeOf,
  recordOf,
  resultOf,
  scalar,
  SCALAR_NAMES,
  STRING,
  tupleOf,
  type ValueType,
  variantOf,
} from '../abi/types';
import { readAlias, readItemSort } from './aliases';
import { readCoreFunction } from './canon-options';
import {
  type Item,
  readExternName,
  readName,
  readOptional,
  type Scope,
  tooComplex,
  type Type,
  unsupported,
} from './scope';

const MAX_WEIGHT = 10_000;
const MAX_DEPTH = 32;
const MAX_FLAGS = 32;

/** Their codes count down from 0x7f. */
const PRIMITIVES = new Map([...SCALAR_NAMES.map(scalar), STRING].map((type, index) => [0x7f - index, type]));
const Form = { resource: 0x3f, function: 0x40, component: 0x41, instance: 0x42, asyncFunction: 0x43 };
const Declaration = { type: 1, alias: 2, export: 4 };

export function readTypeDefinition(reader: Reader, scope: Scope): Type {
  const form = reader.byte();
  switch (form) {
    case Form.function:
    case Form.asyncFunction:
      return { is: 'function', signature: readSignature(reader, scope) };
    case Form.instance:
      return readInstanceType(reader, scope.nest());
    case Form.resource: {
      // No label has a space, so a guest's resource cannot pass for one of the host's.
      const name = `resource ${reader.at}`;
      if (reader.byte() !== 0x7f) throw damaged('a resource is not represented by an i32');
      const destructor = readOptional(reader, () => readCoreFunction(reader, scope, '(i32) -> ()'));
      return { is: 'resource', name, isGuests: true, destructor };
    }
    case Form.component:
      throw unsupported('the type of another component');
    default:
      return { is: 'value', type: bounded(PRIMITIVES.get(form) ?? readCompound(form, reader, scope)) };
  }
}

/** What an import or export of this description would be. The host's resources are told apart by name alone. */
export function readDescribed(reader: Reader, scope: Scope, name: string): Item {
  const sort = readItemSort(reader);
  switch (sort) {
    case 'func': {
      const { signature } = scope.type('function', reader.u32());
      return { sort, value: { is: 'imported', interfaceName: '', name, signature } };
    }
    case 'instance':
      return { sort, value: scope.type('instance', reader.u32()).exports };
    case 'type':
      if (reader.byte() === 0) return scope.item(sort, reader.u32());
      return { sort, value: { is: 'resource', name: label(name) } };
    default:
      throw unsupported(`a ${sort} from outside itself, ${quote(name)}`);
  }
}

export function readResult(reader: Reader, scope: Scope): ValueType | undefined {
  if (reader.byte() === 0) return readValueType(reader, scope);
  if (reader.byte() !== 0) throw unsupported('functions with several results');
  return undefined;
}

function readValueType(reader: Reader, scope: Scope): ValueType {
  const first = reader.bytes[reader.at] ?? 0;
  if ((first & 0xc0) !== 0x40) return scope.type('value', reader.u32()).type;
  const primitive = PRIMITIVES.get(reader.byte());
  if (!primitive) throw unknownType(first);
  return primitive;
}

function readCompound(form: number, reader: Reader, scope: Scope): ValueType {
  const type = (): ValueType => readValueType(reader, scope);
  const optional = (): ValueType | undefined => readOptional(reader, type);
  const name = (): string => label(readName(reader));
  const some = <T>(read: () => T, most = MAX_WEIGHT): T[] => {
    const parts = scope.list(reader, read);
    if (parts.length === 0 || parts.length > most) throw damaged(`a type has ${parts.length} parts`);
    return parts;
  };
  switch (form) {
    case 0x72:
      return recordOf(
        'record',
        some(() => ({ name: name(), type: type() })),
      );
    case 0x71:
      return variantOf(
        'variant',
        some(() => {
          const entry = { name: name(), type: optional() };
          if (reader.byte() !== 0) throw unsupported('cases that refine others');
          return entry;
        }),
      );
    case 0x70:
      return listOf(type());
    case 0x6f:
      return tupleOf(some(type));
    case 0x6e:
      return flagsOf(some(name, MAX_FLAGS));
    case 0x6d:
      return variantOf(
        'enum',
        some(() => ({ name: name() })),
      );
    case 0x6b:
      return optionOf(type());
    case 0x6a:
      return resultOf(optional(), optional());
    case 0x69:
    case 0x68:
      return handleTo(form === 0x69 ? 'own' : 'borrow', scope.type('resource', reader.u32()).name);
    case 0x66:
    case 0x65:
      return pipeOf(form === 0x66 ? 'stream' : 'future', optional());
    default:
      throw unknownType(form);
  }
}

function readSignature(reader: Reader, scope: Scope): FunctionSignature {
  const params = scope.list(reader, () => {
    readName(reader);
    return readValueType(reader, scope);
  });
  return { params: bounded(tupleOf(params)), result: readResult(reader, scope) };
}

function readInstanceType(reader: Reader, scope: Scope): Type {
  scope.list(reader, () => {
    const declaration = reader.byte();
    if (declaration === Declaration.type)
      return scope.add({ sort: 'type', value: readTypeDefinition(reader, scope) });
    if (declaration === Declaration.alias) return readAlias(reader, scope);
    if (declaration !== Declaration.export) throw unsupported('core types in an interface');
    const name = readExternName(reader);
    const item = readDescribed(reader, scope, name);
    scope.add(item);
    scope.exports.set(name, item);
  });
  return { is: 'instance', exports: scope.exports };
}

/** Types are compared as text, so a label must not look like anything else. */
function label(name: string): string {
  if (!/^[a-z\d-]+$/i.test(name)) throw damaged(`${quote(name)} is not a valid label`);
  return name;
}

function bounded<T extends ValueType>(type: T): T {
  if (type.weight > MAX_WEIGHT || type.depth > MAX_DEPTH) throw tooComplex('a type in it is too large');
  return type;
}

function unknownType(code: number): Error {
  return unsupported(`a type with the code 0x${code.toString(16)}`);
}
