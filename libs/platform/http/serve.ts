import type { Readable } from 'node:stream';
import { applyDecorators, HttpCode, RequestMapping, RequestMethod, SetMetadata } from '@nestjs/common';
import type { z } from 'zod';
import type { JsonText } from '#base/json';
import type { Reply } from './reply';
import { pathsOf, ROUTE, type Route } from './route';

type ShapesOf<R extends Route> = R['replies'][keyof R['replies']];

type JsonBody<Shape> = Shape extends z.ZodType
  ? z.output<Shape>
  : Shape extends { json: infer Schema extends z.ZodType }
    ? z.output<Schema>
    : never;

/** A handler writes an event stream to the socket itself, and so returns nothing. */
type MediaBody<MediaType> = MediaType extends 'text/event-stream'
  ? void
  : MediaType extends 'application/x-ndjson'
    ? Readable
    : string | Uint8Array;

type OtherBody<Shape> = Shape extends null
  ? void
  : Shape extends { mediaTypes: (infer MediaType)[] }
    ? MediaBody<MediaType>
    : never;

/** The JSON that route R answers with when it succeeds. */
export type ReplyOf<R extends Route> = JsonBody<ShapesOf<R>>;

export type DryRunOf<R extends Route> = R extends { dryRun: infer Shape } ? JsonBody<Shape> : never;

type AnyJsonOf<R extends Route> = ReplyOf<R> | DryRunOf<R>;

/** A body, or any field of it, may be given as JSON text. */
type WithTextFields<Body> = { [Key in keyof Body]: Body[Key] | JsonText<Body[Key]> };
type WithText<Body> = JsonText<Body> | JsonText<WithTextFields<Body>> | WithTextFields<Body>;

type BodyOf<R extends Route> = AnyJsonOf<R> | WithText<AnyJsonOf<R>> | OtherBody<ShapesOf<R>>;

/** What a handler of route R may return: a body that the route describes, alone or in a `Reply`. */
export type ResultOf<R extends Route> = BodyOf<R> | Reply<BodyOf<R>>;

type HandlerDecorator<R extends Route> = <
  Handler extends (...args: never[]) => ResultOf<R> | Promise<ResultOf<R>>,
>(
  controller: object,
  method: string,
  descriptor: TypedPropertyDescriptor<Handler>,
) => void;

/**
 * Makes a controller method answer this route. The first of its replies gives the default status.
 * It does not compile on a method whose result fits none of those replies.
 */
export function Serve<R extends Route>(description: R): HandlerDecorator<R> {
  return applyDecorators(
    RequestMapping({
      method: RequestMethod[description.method],
      path: pathsOf(description).map((path) =>
        path.replace(/\{(\w+)\}/g, (_, name: string) => (name === description.restParam ? '*' : `:${name}`)),
      ),
    }),
    HttpCode(Number(Object.keys(description.replies)[0])),
    SetMetadata(ROUTE, description),
  );
}
