// The tests' EventStoreDB stand-in, as a process. Its parent sets how fast another application writes to it.
const { transformFileSync } = require('@swc/core');

require.extensions['.ts'] = (module, file) => {
  const options = { jsc: { target: 'es2022' }, module: { type: 'commonjs' } };
  module._compile(transformFileSync(file, options).code, file);
};
const { EventStoreStandIn } = require('../../test/support/eventstore-stand-in');

const FOREIGN_EVENT = Buffer.from(JSON.stringify({ text: 'x'.repeat(389) }));
const standIn = new EventStoreStandIn();
let writer;

process.on('disconnect', () => process.exit());
process.on('message', ({ foreignRate }) => {
  clearInterval(writer);
  const began = performance.now();
  let written = 0;
  writer = setInterval(() => {
    for (; written < (foreignRate * (performance.now() - began)) / 1000; written++)
      standIn.log.note(`orders-${written % 100}`, 'OrderPlaced', FOREIGN_EVENT);
  }, 5);
  process.send({ events: standIn.log.all.length });
});
void standIn.start().then(() => process.send({ url: standIn.url }));
