import { createHash } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { Controller, UseGuards } from '@nestjs/common';
import { timeOrderedId } from '#base/ids';
import { WorkThreads } from '#base/threads';
import { FunctionRegistry } from '#features/functions';
import { guestHeaders, INPUT_LIMIT } from '#features/invocations';
import { Environments } from '#platform/environments';
import { Input, type InputOf, type ResultOf, Serve, tooLarge } from '#platform/http';
import { Settings } from '#platform/settings';
import { type ChangeInput, changeInputsTask } from '../domain/change-inputs';
import { changeTopics, TriggerIndex } from '../domain/trigger-index';
import { describeUnmatched } from '../domain/unmatched';
import { verifyWebhook } from '../domain/webhook-signatures';
import { DeliveryIntake, type DeliveryRequest, jsonPayload } from '../intake';
import * as routes from './routes';
import { requireChangesSecret, SignedChangesGuard } from './signed-changes.guard';

@Controller()
export class ChangesController {
  private readonly triggers = new TriggerIndex();

  constructor(
    private readonly registry: FunctionRegistry,
    private readonly intake: DeliveryIntake,
    private readonly settings: Settings,
    private readonly environments: Environments,
    private readonly threads: WorkThreads,
  ) {
    registry.onChange((state) => this.triggers.apply(state));
  }

  @Serve(routes.postChanges)
  @UseGuards(SignedChangesGuard)
  async post(
    @Input() { environment, body, caller, request }: InputOf<typeof routes.postChanges>,
  ): Promise<ResultOf<typeof routes.postChanges>> {
    const bytes = body as Buffer;
    const message = caller ? undefined : this.verifiedMessage(environment, request, bytes);
    const arrival = { timestamp: new Date().toISOString(), sequence: timeOrderedId() };
    const changes = await this.threads.run(changeInputsTask, bytes.length, bytes, arrival);
    // Whoever captures a signed request could otherwise send it again.
    if (message) changes.forEach((change, index) => (change.cause ??= ['signed', message, String(index)]));
    // A change that met a stale registry would be acknowledged and never run.
    await this.registry.catchUp();
    const requests = changes.map((change) => this.requestsFor(environment, change, caller?.id ?? null));
    const unmatched = changes.filter((_, index) => requests[index]?.length === 0);
    return {
      unmatched:
        unmatched.length > 0 ? describeUnmatched(unmatched, this.triggers.tables(environment)) : undefined,
      delivery_ids: await this.intake.acceptAll(requests.flat()),
    };
  }

  /** Throws unless the signature holds. Gives a name for this very message. */
  private verifiedMessage(environment: string, request: IncomingMessage, body: Buffer): string {
    const signing = {
      scheme: 'standard',
      secret: requireChangesSecret(this.settings, this.environments, environment),
    } as const;
    const id = verifyWebhook(signing, guestHeaders(request.headers), body, Date.now());
    return createHash('sha256').update(`${id}.`).update(body).digest('hex');
  }

  private requestsFor(environment: string, change: ChangeInput, userId: string | null): DeliveryRequest[] {
    const targets = changeTopics(change).flatMap((topic) => this.triggers.of(environment, topic));
    if (targets.length === 0) return [];
    const payload = jsonPayload(change.input, userId);
    if (payload.body.length > INPUT_LIMIT.bytes) throw tooLarge(INPUT_LIMIT);
    return targets.map((target) => ({ target, trigger: 'database', cause: change.cause, payload }));
  }
}
