import { Controller } from '@nestjs/common';
import { decodeText } from '#base/json';
import { FunctionRegistry, tableTopic } from '#features/functions';
import { INPUT_LIMIT } from '#features/invocations';
import { Input, type InputOf, type ResultOf, Serve, tooLarge } from '#platform/http';
import { databaseInput } from '../domain/database-change';
import { parsePostedChanges, type PostedChange } from '../domain/posted-changes';
import { TriggerIndex } from '../domain/trigger-index';
import { DeliveryIntake, type DeliveryRequest, jsonPayload } from '../intake';
import * as routes from './routes';

@Controller()
export class ChangesController {
  private readonly triggers = new TriggerIndex();

  constructor(
    private readonly registry: FunctionRegistry,
    private readonly intake: DeliveryIntake,
  ) {
    registry.onChange((state) => this.triggers.apply(state));
  }

  @Serve(routes.postChanges)
  async post(
    @Input() { body, caller }: InputOf<typeof routes.postChanges>,
  ): Promise<ResultOf<typeof routes.postChanges>> {
    const changes = parsePostedChanges(decodeText(body as Buffer, 'body'), new Date());
    // A change that met a stale registry would be acknowledged and never run.
    await this.registry.catchUp();
    const requests = changes.flatMap((change) => this.requestsFor(change, caller.id));
    return { delivery_ids: await this.intake.acceptAll(requests) };
  }

  private requestsFor(change: PostedChange, userId: string): DeliveryRequest[] {
    const targets = this.triggers.of(tableTopic(change.table, change.operation));
    if (targets.length === 0) return [];
    const payload = jsonPayload(databaseInput(change), userId);
    if (payload.body.length > INPUT_LIMIT.bytes) throw tooLarge(INPUT_LIMIT);
    const cause = change.id === undefined ? undefined : ['posted', change.table, change.id];
    return targets.map((target) => ({ target, trigger: 'database', cause, payload }));
  }
}
