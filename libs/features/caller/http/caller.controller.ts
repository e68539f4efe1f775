import { Controller } from '@nestjs/common';
import { Input, type InputOf, type ResultOf, Serve } from '#platform/http';
import * as routes from './routes';

const LATEST_TIME = Date.parse('9999-12-31T23:59:59Z');

@Controller()
export class CallerController {
  @Serve(routes.whoami)
  whoami(@Input() { caller }: InputOf<typeof routes.whoami>): ResultOf<typeof routes.whoami> {
    const expires_at = new Date(Math.min(caller.expiresAt, LATEST_TIME)).toISOString();
    return {
      subject: caller.id,
      role: caller.role,
      rights: [...caller.rights],
      environments: caller.environments?.slice(),
      functions: caller.functions?.slice(),
      key_id: caller.key?.id,
      expires_at,
    };
  }
}
