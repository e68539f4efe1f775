import { type CanActivate, type ExecutionContext, Injectable } from '@nestjs/common';
import { AnnalError } from '#base/errors';
import { Environments } from '#platform/environments';
import { scopedRequestOf } from '#platform/http';
import { changesSecretSetting, Settings } from '#platform/settings';

/** Refuses a signed change that could never be checked, before its body is taken. */
@Injectable()
export class SignedChangesGuard implements CanActivate {
  constructor(
    private readonly settings: Settings,
    private readonly environments: Environments,
  ) {}

  canActivate(context: ExecutionContext): boolean {
    const { caller, environment } = scopedRequestOf(context);
    if (!caller) requireChangesSecret(this.settings, this.environments, environment);
    return true;
  }
}

export function requireChangesSecret(
  { changesSecrets }: Settings,
  environments: Environments,
  environment: string,
): string {
  const secret = changesSecrets.of(environment, environments.idsEverCreated());
  if (secret) return secret;
  throw new AnnalError(
    'UNAUTHORIZED',
    `Send a token, or set ${changesSecretSetting(environment)} on the server so that it takes a signature`,
  );
}
