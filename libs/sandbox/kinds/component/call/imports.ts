import { quote } from '../../../binary/layout';
import { halt } from '../../../host/host';
import { trap } from '../abi/guest';
import { Lifter } from '../abi/lift';
import { lowerSingle, storeItems } from '../abi/lower';
import { MAX_FLAT_ASYNC_PARAMS, MAX_FLAT_PARAMS, MAX_FLAT_RESULTS } from '../abi/types';
import { bodyOf } from '../interfaces';
import type { Import } from '../linkage';
import {
  contextOperation,
  type CoreFunction,
  pipeOperation,
  resourceOperation,
  taskOperation,
  taskReturn,
} from './built-ins';
import { Status, Subtask } from './waitables';
import { Pending } from './waits';

/** What runs when the guest calls this import. */
export function implement(meaning: Import): CoreFunction {
  // An allocator may keep its stack in a context slot.
  if (meaning.is === 'context') return contextOperation(meaning);
  const body = bodyFor(meaning);
  return (session, values) => {
    if (!session.mayCallHost) throw trap('it called the host while the host was calling it');
    return body(session, values);
  };
}

function bodyFor(meaning: Exclude<Import, { is: 'context' }>): CoreFunction {
  switch (meaning.is) {
    case 'provided':
      return lowered(meaning);
    case 'resource':
      return resourceOperation(meaning);
    case 'pipe':
      return pipeOperation(meaning);
    case 'task':
      return taskOperation(meaning);
    case 'return':
      return taskReturn(meaning);
    case 'unavailable':
      return () => {
        throw halt(
          'HOST_FUNCTION_ERROR',
          `The function called ${quote(meaning.name)}, which Annal does not provide.`,
        );
      };
  }
}

function lowered({
  interfaceName,
  name,
  signature,
  options,
}: Extract<Import, { is: 'provided' }>): CoreFunction {
  const body = bodyOf(interfaceName, name);
  const { params, result: resultType } = signature;
  const { isAsync } = options;
  const maxFlat = isAsync ? MAX_FLAT_ASYNC_PARAMS : MAX_FLAT_PARAMS;
  return (session, values) => {
    const guest = session.guestFor(options);
    const storeResult = (result: unknown): void =>
      resultType && storeItems(guest, resultType, [result], values.at(-1) as number);

    let result = body(session, ...new Lifter(guest).arguments(params, values, maxFlat));
    if (result instanceof Pending) {
      if (isAsync) return Status.started | (session.addWaitable(new Subtask(result, storeResult)) << 4);
      session.waits.until([result.awaited]);
      result = result.result();
    }
    if (!isAsync && resultType && resultType.flat.length <= MAX_FLAT_RESULTS)
      return lowerSingle(guest, resultType, result);
    storeResult(result);
    return isAsync ? Status.returned : undefined;
  };
}
