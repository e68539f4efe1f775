import { Injectable } from '@nestjs/common';
import { WorkThreads } from '#base/threads';
import { credentialsIn, type LoggedText, maskCredentialsTask } from './domain/credentials';
import type { GuestRequest } from './domain/exchange';

/** What a line costs to mask beside its text, in bytes of text. */
const LINE_COST = 64;

/** Keeps a caller's Cookie and Authorization out of the invocation log, should the guest print them. */
@Injectable()
export class CredentialMasking {
  constructor(private readonly threads: WorkThreads) {}

  async mask({ headers }: GuestRequest, { logs, error_message }: LoggedText): Promise<LoggedText> {
    const text = { logs, error_message };
    if (logs.length === 0 && error_message === null) return text;
    const credentials = credentialsIn(headers);
    const lines = [...credentials, error_message ?? '', ...logs.map(({ message }) => message)];
    const bytes = lines.reduce((sum, line) => sum + line.length + LINE_COST, 0);
    // The call has run, so it must still be answered and logged.
    return this.threads.run(maskCredentialsTask, bytes, credentials, text).catch(() => ({
      logs: [
        {
          level: 'warn',
          message: "The logs were dropped, since the caller's credentials could not be masked.",
        },
      ],
      error_message: error_message && 'The function failed.',
    }));
  }
}
