import { type ArgumentsHost, Catch, type ExceptionFilter, HttpException } from '@nestjs/common';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { AnnalError, invalid, messageOf } from '#base/errors';
import { Logger } from '#base/logging';
import { errorReply } from '#platform/http';

const METHODS = ['GET', 'POST', 'PUT', 'PATCH', 'DELETE'] as const;

function unknownRoute(
  { method, url }: FastifyRequest,
  reply: FastifyReply,
  server: FastifyInstance,
): AnnalError {
  const [path = ''] = url.split('?');
  const allowed = METHODS.filter(
    (other) => other !== method && server.findRoute({ method: other, url: path }),
  );
  const asked = `${method} ${path.slice(0, 200)}`;
  if (allowed.length === 0)
    return new AnnalError('NOT_FOUND', `There is no route ${asked}. /docs lists the routes.`);
  reply.header('allow', allowed.join(', '));
  return new AnnalError(
    'METHOD_NOT_ALLOWED',
    `There is no route ${asked}. That path takes ${allowed.join(', ')}.`,
  );
}

/** Gives the frameworks' own refusals the shape of every other error. */
export function sendError(
  error: unknown,
  request: FastifyRequest,
  reply: FastifyReply,
  logger: Logger,
): void {
  const status =
    error instanceof HttpException
      ? error.getStatus()
      : (error as { statusCode?: number } | null)?.statusCode;
  if (status === 404) error = unknownRoute(request, reply, request.server);
  else if (status && status < 500) error = invalid('request', messageOf(error).slice(0, 200));
  const answer = errorReply(error, request.id, logger);
  void reply.status(answer.status).headers(answer.headers).send(answer.body);
}

@Catch()
export class ErrorFilter implements ExceptionFilter {
  constructor(private readonly logger: Logger) {}

  catch(error: unknown, host: ArgumentsHost): void {
    const http = host.switchToHttp();
    sendError(error, http.getRequest<FastifyRequest>(), http.getResponse<FastifyReply>(), this.logger);
  }
}
