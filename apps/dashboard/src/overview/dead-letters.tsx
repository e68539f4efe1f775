import type { VNode } from 'preact';
import type { Delivery, Page } from '../api/types';
import { link } from '../state/router';
import type { Loading } from '../state/use-load';
import { Card } from '../ui/layout';
import { Empty, Loaded } from '../ui/states';

function ByFunction({ page: { items, next } }: { page: Page<Delivery> }): VNode {
  const names = [...new Set(items.map((delivery) => delivery.function))];
  if (names.length === 0)
    return <Empty title="No dead letters">A delivery that runs out of attempts waits here.</Empty>;
  return (
    <ul class="items">
      {names.map((name) => {
        const dead = items.filter((delivery) => delivery.function === name);
        return (
          <li key={name}>
            <div>
              <a class="name" href={link('/deliveries', { function: name, state: 'dead' })}>
                {name}
              </a>
              <small class="clipped">{dead[0]?.last_error}</small>
            </div>
            <span class="badge bad">
              {dead.length}
              {next && '+'} dead
            </span>
          </li>
        );
      })}
    </ul>
  );
}

export function DeadLetters({ dead }: { dead: Loading<Page<Delivery>> }): VNode {
  return (
    <Card title="Dead letters" tools={<a href="#/deliveries">All deliveries</a>}>
      <Loaded from={dead}>{(page) => <ByFunction page={page} />}</Loaded>
    </Card>
  );
}
