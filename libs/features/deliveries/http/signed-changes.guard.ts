import { type CanActivate, type ExecutionContext, Injectable } from '@nestjs/common';
import { AnnalError } from '#base/errors';
import type { GuardedRequest } from '#platform/http';
import { Settings } from '#platform/settings';

export function requireChangesSecret({ changesSecret }: Settings): string {
  if (changesSecret) return changesSecret;
  throw new AnnalError(
    'UNAUTHORIZED',
    'Send a token, or set ANNAL_CHANGES_SECRET on the server so that it takes a signature',
  );
}

/** Refuses a signed change that could never be checked, before its body is taken. */
@Injectable()
export class SignedChangesGuard implements CanActivate {
  constructor(private readonly settings: Settings) {}

  canActivate(context: ExecutionContext): boolean {
    if (!context.switchToHttp().getRequest<GuardedRequest>().caller) requireChangesSecret(this.settings);
    return true;
  }
}
