// What toolchains link whether or not an app uses it, and a function does not have.
import { err } from '../abi/types';
import { defineInterface, inBoth, partial } from './interface';

/** Their functions fail by name when they are called. A guest can get no file or socket to call most of them on. */
export const FAILING = new RegExp(
  '^(' +
    [
      'wasi:(filesystem/types|sockets/[a-z-]+|clocks/timezone)@0\\.[23]\\..*',
      'wasi:otel/.*',
      'fermyon:spin/(llm|redis|mqtt|postgres|mysql|sqlite|http|config|key-value)(@2\\.0\\.0)?',
      'spin:(llm|redis|mqtt|postgres|mysql|sqlite)/.*',
    ].join('|') +
    ')$',
);

const SOCKET_TYPES = {
  Family: 'enum{ipv4, ipv6}',
  Error:
    'enum{unknown, access-denied, not-supported, invalid-argument, out-of-memory, timeout, concurrency-conflict, ' +
    'not-in-progress, would-block, invalid-state, new-socket-limit, address-not-bindable, address-in-use, ' +
    'remote-unreachable, connection-refused, connection-reset, connection-aborted, datagram-too-large, ' +
    'name-unresolvable, temporary-resolver-failure, permanent-resolver-failure}',
};

/** A library can catch this, where a failure would end the call. */
const denied = (name: string, declaration: string): ReturnType<typeof partial> =>
  partial(
    defineInterface(
      [`wasi:sockets/${name}@0.2`],
      { [declaration]: () => err({ tag: 'access-denied' }) },
      SOCKET_TYPES,
    ),
  );

export const ABSENT = [
  defineInterface(inBoth('wasi:filesystem/preopens'), {
    'get-directories() -> list<tuple<own<descriptor>, string>>': () => [],
  }),
  defineInterface(['wasi:sockets/instance-network@0.2'], {
    'instance-network() -> own<network>': () => ({}),
  }),
  denied('tcp-create-socket', 'create-tcp-socket(Family) -> result<own<tcp-socket>, Error>'),
  denied('udp-create-socket', 'create-udp-socket(Family) -> result<own<udp-socket>, Error>'),
  denied(
    'ip-name-lookup',
    'resolve-addresses(borrow<network>, string) -> result<own<resolve-address-stream>, Error>',
  ),
];
