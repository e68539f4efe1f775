import { isBypassEntry, isProxyUrl, type ProxyOptions } from '#sandbox/domain';
import type { SettingsReader } from './settings-reader';

const COMMON_VARIABLES = ['HTTPS_PROXY', 'https_proxy', 'HTTP_PROXY', 'http_proxy', 'ALL_PROXY', 'all_proxy'];

export function readOutboundProxy(env: SettingsReader): ProxyOptions | undefined {
  const url = env.text('ANNAL_OUTBOUND_PROXY', {
    holds: isProxyUrl,
    expected:
      'an http:// or https:// URL with no path, such as http://user:password@proxy:3128, with the password percent-encoded',
  });
  const bypass = env.list('ANNAL_OUTBOUND_NO_PROXY', {
    holds: isBypassEntry,
    expected: 'hosts or CIDR ranges separated by commas, such as localhost,.example.com,10.0.0.0/8',
  });
  const resolvesNames = env.choice('ANNAL_OUTBOUND_PROXY_DNS', ['local', 'proxy']) === 'proxy';
  return url === undefined ? undefined : { url, bypass, resolvesNames };
}

/** Other programs obey these variables, so an operator may expect Annal to. Their values may hold passwords. */
export function unusedProxyWarning(env: SettingsReader): string | undefined {
  const name = COMMON_VARIABLES.find((variable) => env.text(variable));
  if (!name || env.text('ANNAL_OUTBOUND_PROXY')) return undefined;
  return `${name} is set, but Annal does not use it. To send functions' requests through a proxy, set ANNAL_OUTBOUND_PROXY.`;
}
