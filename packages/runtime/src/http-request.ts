import type { Agent, IncomingMessage } from 'node:http';
import { trustedAuthorities } from './trusted-authorities.ts';

export interface HttpRequest {
  signal: AbortSignal;
  method?: string;
  headers?: Record<string, string>;
  body?: string;
}

/** The proxy that HTTPS_PROXY, HTTP_PROXY and NO_PROXY choose for this URL, in upper or lower case. */
async function proxyAgentFor(url: URL, signal: AbortSignal): Promise<Agent | false> {
  const name = Object.keys(process.env).find((one) => /^(https?|all)_proxy$/i.test(one));
  const proxy = name && (await import('proxy-from-env')).getProxyForUrl(url.href);
  if (!proxy) return false;
  // A proxy that is given with no scheme speaks plain HTTP, as for curl, whatever the URL's own scheme is.
  const isBare = Object.values(process.env).includes(proxy.replace(/^https:\/\//, ''));
  const address = isBare ? proxy.replace(/^https:/, 'http:') : proxy;
  if (!/^https?:/i.test(address) || !URL.canParse(address))
    throw new Error('the proxy is not an http:// or https:// URL');
  return url.protocol === 'https:'
    ? new (await import('https-proxy-agent')).HttpsProxyAgent(address, { signal })
    : new (await import('http-proxy-agent')).HttpProxyAgent(address, { signal });
}

/** One request of the monitor's own, such as a webhook's, through the host's proxy if it has one. */
export async function httpRequest(url: URL, { signal, method, headers, body }: HttpRequest): Promise<IncomingMessage> {
  const isSecure = url.protocol === 'https:';
  const { request } = await (isSecure ? import('node:https') : import('node:http'));
  const options = {
    method,
    signal,
    headers: { 'user-agent': 'sysranger', ...headers },
    agent: await proxyAgentFor(url, signal),
    secureContext: isSecure ? await trustedAuthorities() : undefined,
  };
  return new Promise((resolve, reject) => {
    request(url, options, resolve)
      .on('error', (error) => reject(signal.aborted ? new Error('no answer in time') : error))
      .end(body);
  });
}
