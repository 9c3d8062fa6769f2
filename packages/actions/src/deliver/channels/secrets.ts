import { fetchSecret } from '@sysranger/host';
import { errorText, printable, shorten } from '@sysranger/protocol';
import { type Delivery, DeliveryError } from './channel.ts';

export function decodeUrlPart(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text; // It has a bare "%".
  }
}

/** The forms in which a server might repeat a secret back to us. */
function echoesOf(secret: string): string[] {
  const url = /^\w+:\/\//.test(secret) && URL.canParse(secret) ? new URL(secret) : undefined;
  if (!url) return [secret];
  const tokens = [...url.pathname.split('/'), ...url.searchParams.values()].filter((token) => token.length >= 6);
  return [secret, url.password, decodeUrlPart(url.password), ...tokens];
}

/** Servers quote requests in their errors, and errors go to the log, the history and the administrator. */
function redactSecrets(text: string, secrets: readonly string[]): string {
  const echoes = secrets
    .flatMap(echoesOf)
    .filter(Boolean)
    .sort((a, b) => b.length - a.length);
  const redacted = echoes.reduce((rest, echo) => rest.replaceAll(echo, '***'), text);
  // SMTP and HTTP carry passwords in base 64, with the user's name in front.
  return redacted.replace(/[\w+/]{4,}={0,2}/g, (word) =>
    echoes.some((echo) => Buffer.from(word, 'base64').includes(echo)) ? '***' : word,
  );
}

/** Runs `work`. Any error that it throws is cut to one line, with the secrets that it fetched redacted. */
export async function withSecrets<T>(work: (reveal: Delivery['reveal']) => Promise<T>): Promise<T> {
  const revealed: string[] = [];
  try {
    return await work(async (secret) => {
      const text = await fetchSecret(secret);
      revealed.push(text);
      return text;
    });
  } catch (error) {
    const { permanent = false, retryAfter = 0 } = error instanceof DeliveryError ? error : {};
    throw new DeliveryError(shorten(printable(redactSecrets(errorText(error), revealed)), 300), permanent, retryAfter);
  }
}
