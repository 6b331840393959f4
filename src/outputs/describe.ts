import { counted } from '../base/text/quantity.ts';
import type { OutputHealth } from './output.ts';

/** An output's health, for display: `cortex: 120 results to send; cannot send: connection refused`. */
export function describeOutput({ name, backlog, dropped, refused, trouble }: OutputHealth): string {
  const parts = [
    backlog === 0 ? 'nothing waits' : `${counted(backlog, 'result')} to send`,
    dropped > 0 && `${dropped} dropped unsent`,
    refused > 0 && `${refused} refused`,
    trouble !== undefined && `cannot send: ${trouble}`,
  ];
  return `${name}: ${parts.filter(Boolean).join('; ')}`;
}
