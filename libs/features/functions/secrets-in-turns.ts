import { takeTurn } from '#base/async';
import { type Definition, mapSecrets, secretsOf } from './domain/definition';

const SECRETS_A_TURN = 200;

/** `mapSecrets` for sealing and opening, which take too long to do thousands of times in one turn. */
export async function mapSecretsInTurns<Holder extends Definition>(
  holder: Holder,
  map: (secret: string) => string,
): Promise<Holder> {
  const secrets = secretsOf(holder);
  let done = 0;
  for (const [path, secret] of secrets) {
    if (++done % SECRETS_A_TURN === 0) await takeTurn();
    secrets.set(path, map(secret));
  }
  const mapped = mapSecrets(holder, (secret, path) => secrets.get(path) ?? secret);
  if (done >= SECRETS_A_TURN) await takeTurn();
  return mapped;
}
