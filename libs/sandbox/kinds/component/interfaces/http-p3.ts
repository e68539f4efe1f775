import { ok } from '../abi/types';
import type { BytePipe, Pipe, ValuePipe } from '../call/pipes';
import type { Session } from '../call/session';
import { send } from './http-client';
import { ERROR_CODE } from './http-errors';
import { FIELDS, type Fields } from './http-fields';
import {
  headersGetter,
  HTTP_TYPES,
  type Message,
  type Request,
  requestGetters,
  requestOptions,
  requestSetters,
  statusAccessors,
  type Timeouts,
} from './http-messages';
import { defineInterface } from './interface';

const TYPES = {
  ...HTTP_TYPES,
  HeaderError: 'variant{invalid-syntax, forbidden, immutable, size-exceeded, other: option<string>}',
  OptionsError: 'variant{not-supported, immutable, other: option<string>}',
  Content: `own<fields>, option<stream<u8>>, future<${HTTP_TYPES.Trailers}>`,
  Outcome: `future<result<_, ${ERROR_CODE}>>`,
};

/** Trailers are not sent, but a writer says through them that it could not finish the body. */
function messageOf(headers: Fields, body: BytePipe | undefined, trailers: ValuePipe): Message {
  if (body) body.trailers = trailers;
  return { headers, body };
}

function consumeBody(session: Session, { body }: Message): Pipe[] {
  return [body ?? session.pipe().close(), body?.trailers ?? session.settled(ok())];
}

export const HTTP_P3 = [
  defineInterface(
    ['wasi:http/types@0.3'],
    {
      ...FIELDS,
      ...requestOptions('get-'),
      'request-options.clone(self) -> own<request-options>': (_session, self: Timeouts) => ({ ...self }),

      ...requestGetters('request.get-'),
      ...requestSetters('request'),
      'request.new(Content, option<own<request-options>>) -> tuple<own<request>, Outcome>': (
        session,
        headers: Fields,
        body: BytePipe | undefined,
        trailers: ValuePipe,
        options?: Timeouts,
      ) => [{ ...messageOf(headers, body, trailers), options }, session.settled(ok())],
      'request.get-options(self) -> option<own<request-options>>': (_session, { options }: Request) =>
        options && { ...options },
      'request.consume-body(own<request>, Outcome) -> tuple<stream<u8>, future<Trailers>>': consumeBody,

      ...headersGetter('response.get-'),
      ...statusAccessors('response', 'get-status-code'),
      'response.new(Content) -> tuple<own<response>, Outcome>': (
        session,
        headers: Fields,
        body: BytePipe | undefined,
        trailers: ValuePipe,
      ) => [{ ...messageOf(headers, body, trailers), status: 200 }, session.settled(ok())],
      'response.consume-body(own<response>, Outcome) -> tuple<stream<u8>, future<Trailers>>': consumeBody,
    },
    TYPES,
  ),
  defineInterface(
    ['wasi:http/client@0.3'],
    {
      'send(own<request>) -> result<own<response>, ErrorCode>': (session, request: Request) =>
        send(session, request, request.options),
    },
    TYPES,
  ),
];
