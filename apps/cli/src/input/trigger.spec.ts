import { triggerText } from '../output/format';
import { readTrigger } from './trigger';

it.each(['{"Queue":{"topic":"orders"}}', '"Startup"'])(
  'accepts and shows %s, which has no short form',
  async (json) => {
    const trigger = await readTrigger({ trigger: json });
    expect(trigger).toEqual(JSON.parse(json));
    expect(triggerText(trigger as never)).toBe(json);
  },
);
