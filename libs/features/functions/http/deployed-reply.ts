import { type Reply, versioned } from '#platform/http';
import type { Deployed } from '../commands/deploy-function';
import type { FunctionPresenter } from '../queries/function-presenter';
import { type AddressedFunction, withUrls } from '../views';

export async function deployedReply(
  { version: { snapshot }, isNew }: Deployed,
  presenter: FunctionPresenter,
  baseUrl: string,
): Promise<Reply<AddressedFunction>> {
  const view = withUrls(await presenter.afterWrite(snapshot), baseUrl);
  const reply = versioned(view, snapshot.version, isNew ? 201 : 200);
  return isNew ? reply.with({ location: `/functions/v1/${snapshot.name}` }) : reply;
}
