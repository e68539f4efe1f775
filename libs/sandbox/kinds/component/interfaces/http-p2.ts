import { err, ok, type Variant } from '../abi/types';
import type { BytePipe } from '../call/pipes';
import type { Session } from '../call/session';
import { type Pending, READY } from '../call/waits';
import { send } from './http-client';
import { FIELDS, type Fields } from './http-fields';
import {
  headersGetter,
  HTTP_TYPES,
  type Message,
  type Request,
  requestGetters,
  requestOptions,
  requestSetters,
  type Response,
  statusAccessors,
  type Timeouts,
} from './http-messages';
import { defineInterface } from './interface';

const TYPES = {
  ...HTTP_TYPES,
  HeaderError: 'variant{invalid-syntax, forbidden, immutable}',
  OptionsError: '_',
};

/** Something that a guest may take only once. */
interface Once {
  isTaken?: boolean;
}

function once(holder: Once, give: () => unknown): Variant {
  if (holder.isTaken) return err();
  holder.isTaken = true;
  return ok(give());
}

/** An incoming-body or an outgoing-body. */
interface BodyHandle extends Once {
  pipe: BytePipe;
  drop(): void;
}

interface FutureResponse extends Once {
  pending: Pending;
  drop(): void;
}

function takeBody(session: Session, message: Message, drop: (pipe: BytePipe) => void): Variant {
  if (message.isBodyTaken) return err();
  message.isBodyTaken = true;
  const pipe = (message.body ??= session.pipe());
  return ok({ pipe, drop: () => drop(pipe) } satisfies BodyHandle);
}

const consume = (session: Session, message: Message): Variant =>
  takeBody(session, message, (pipe) => pipe.abandon());

const outgoingBody = (session: Session, message: Message): Variant =>
  takeBody(session, message, (pipe) => void (pipe.close().isDropped = true));

const streamOf = (_session: Session, body: BodyHandle): Variant => once(body, () => body.pipe);

export const HTTP_P2 = [
  defineInterface(
    ['wasi:http/types@0.2'],
    {
      ...FIELDS,
      ...requestOptions(''),
      'http-error-code(borrow<error>) -> option<ErrorCode>': () => undefined,

      ...requestGetters('incoming-request.'),
      'incoming-request.consume(self) -> result<own<incoming-body>, _>': consume,

      ...requestGetters('outgoing-request.'),
      ...requestSetters('outgoing-request'),
      'outgoing-request.constructor(own<fields>) -> own<outgoing-request>': (_session, headers: Fields) => ({
        headers,
      }),
      'outgoing-request.body(self) -> result<own<outgoing-body>, _>': outgoingBody,

      ...headersGetter('incoming-response.'),
      'incoming-response.status(self) -> u16': (_session, self: Response) => self.status,
      'incoming-response.consume(self) -> result<own<incoming-body>, _>': consume,

      ...headersGetter('outgoing-response.'),
      ...statusAccessors('outgoing-response', 'status-code'),
      'outgoing-response.constructor(own<fields>) -> own<outgoing-response>': (
        _session,
        headers: Fields,
      ) => ({
        headers,
        status: 200,
      }),
      'outgoing-response.body(self) -> result<own<outgoing-body>, _>': outgoingBody,

      'response-outparam.set(own<response-outparam>, result<own<outgoing-response>, ErrorCode>)': (
        session,
        _outparam: unknown,
        value: Variant,
      ) => void (session.returned = { value }),
      'response-outparam.send-informational(self, u16, own<fields>) -> result<_, ErrorCode>': () =>
        err({ tag: 'internal-error', value: 'Annal sends no informational responses.' }),

      'incoming-body.stream(self) -> result<own<input-stream>, _>': streamOf,
      'incoming-body.finish(own<incoming-body>) -> own<future-trailers>'(_session, body: BodyHandle) {
        body.drop();
        return {};
      },
      'future-trailers.subscribe(self) -> own<pollable>': () => READY,
      'future-trailers.get(self) -> option<result<Trailers, _>>': (_session, self: Once) => once(self, ok),

      'outgoing-body.write(self) -> result<own<output-stream>, _>': streamOf,
      'outgoing-body.finish(own<outgoing-body>, option<own<fields>>) -> result<_, ErrorCode>'(
        _session,
        body: BodyHandle,
      ) {
        body.pipe.close();
        return ok();
      },

      'future-incoming-response.subscribe(self) -> own<pollable>': (_session, self: FutureResponse) =>
        self.isTaken ? READY : self.pending.awaited,
      'future-incoming-response.get(self) -> option<result<result<own<incoming-response>, ErrorCode>, _>>': (
        { waits },
        self: FutureResponse,
      ) => (waits.look([self.pending.awaited]).length > 0 ? once(self, self.pending.result) : undefined),
    },
    TYPES,
  ),
  defineInterface(
    ['wasi:http/outgoing-handler@0.2'],
    {
      'handle(own<outgoing-request>, option<own<request-options>>) -> result<own<future-incoming-response>, ErrorCode>'(
        session,
        request: Request,
        timeouts?: Timeouts,
      ) {
        const pending = send(session, request, timeouts);
        return ok({ pending, drop: pending.cancel } satisfies FutureResponse);
      },
    },
    TYPES,
  ),
];
