// Turns what a database server answers into samples, findings and messages.
import { printable, shorten } from '../../../base/text/printable.ts';
import type { Attempt } from '../../../model/attempt.ts';
import type { Finding, Sample } from '../../../model/result.ts';
import type { Setup } from '../builtin.ts';
import { hasLogin, type ServerOptions } from './server.ts';

const NEARLY_FULL_PERCENT = 90;

/** A server's own words, safe to show. */
export function serverSaid(text: string, password: string | undefined): string {
  return printable(shorten(password ? text.replaceAll(password, '***') : text, 200));
}

/** The server answered and would not let the probe in. That is all that a probe without a login asks of it. */
export function loginRefused(
  { options, thresholded = [] }: Pick<Setup<ServerOptions>, 'options' | 'thresholded'>,
  server: string,
  { said, gives, samples }: { said: string; gives: string; samples: Sample[] },
): Attempt {
  if (!hasLogin(options)) {
    const message = `${server} is up and asks for a login; "user" and "password" in "with" would add ${gives}`;
    const unread = thresholded
      .filter((name) => !samples.some((sample) => sample.name === name))
      .map((text) => ({ text, reason: 'it needs a login' }));
    return { kind: 'read', reading: { samples, message, unread, unmeasured: [{}] } };
  }
  const finding: Finding = { status: 'unknown', message: `${server} is up, but refused this probe: ${said}` };
  return { kind: 'read', reading: { samples, findings: [finding], unmeasured: [{}] } };
}

/** The default threshold of a share of some limit. It gives way to the probe's own thresholds on that sample. */
export function nearlyFull(setup: Setup<unknown>, samples: Sample[], name: string, what: string): Finding[] {
  const value = samples.find((sample) => sample.name === name)?.value ?? 0;
  if (value < NEARLY_FULL_PERCENT || setup.thresholded?.includes(name)) return [];
  return [{ name, status: 'warn', message: `${value}% of ${what} in use` }];
}

/** A number from a server's text. Undefined for a value that is absent. */
export function numberOf(value: unknown): number | undefined {
  return value === null || value === undefined || value === '' ? undefined : Number(value);
}
