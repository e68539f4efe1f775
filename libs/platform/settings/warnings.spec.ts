import { Settings } from './settings';

const warningsOf = (variables: Record<string, string>) => new Settings(variables).warnings;
const KEY = 'k'.repeat(32);

describe('settings that would be ignored or misread', () => {
  it.each([
    [{ ANNAL_MONGODB_URL: 'mongodb://db/annal' }, 'Did you mean ANNAL_MONGO_URL?'],
    [{ ANNAL_LOGLEVEL: 'debug' }, 'Did you mean ANNAL_LOG_LEVEL?'],
    [{ annal_port: '1' }, 'Did you mean ANNAL_PORT?'],
    [{ ANNAL_HOST_FILE: 'host' }, 'Did you mean ANNAL_HOST?'],
    [{ ANNAL_COLOUR: 'red' }, 'ANNAL_COLOUR is not a setting'],
    [{ ANNAL_JWT_SECRET: `${KEY}\n` }, 'ends with white space (a line break)'],
    [{ ANNAL_JWT_SECRET: ` ${KEY}` }, 'starts with white space (a space)'],
    [{ ANNAL_JWT_SECRET: `"${KEY}"` }, 'has quotes around it'],
    [{ ANNAL_EVENTSTORE_NAMESPACE: 'a:' }, 'ignored without ANNAL_EVENTSTORE_URL'],
  ])('%j gets a warning', (variables, warning) => {
    expect(warningsOf(variables)).toEqual([expect.stringContaining(warning)]);
  });

  it("Kubernetes' variables for a Service named annal get one warning, and leave the port alone", () => {
    const address = 'tcp://192.0.2.9:80';
    const { port, warnings } = new Settings({
      ANNAL_PORT: address,
      ANNAL_PORT_80_TCP: address,
      ANNAL_PORT_80_TCP_ADDR: '192.0.2.9',
      ANNAL_SERVICE_HOST: '192.0.2.9',
      ANNAL_SERVICE_PORT_HTTP: '80',
      ANNAL_MONGO_PORT: address,
    });
    expect([port, warnings]).toEqual([8080, [expect.stringContaining('ANNAL_PORT is ignored')]]);
  });

  it("the CLI's variables and empty ones get none", () => {
    expect(
      warningsOf({ ANNAL_URL: 'http://annal', ANNAL_TOKEN: 't', ANNAL_OTHER: '', ANNAL_JWT_SECRET: KEY }),
    ).toEqual([]);
  });
});
