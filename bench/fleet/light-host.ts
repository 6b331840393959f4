// A simulated host that costs a fraction of what the agent's own client does, so that 10,000 of them leave the cores to
// the cortex. It sends the same requests. All hosts share one run of made-up values, under their own names, times and ids.
import { setTimeout as sleep } from 'node:timers/promises';
import { connect, createSecureContext, type TLSSocket } from 'node:tls';
import { gzipSync } from 'node:zlib';
import { MINUTE, SECOND } from '../../src/base/text/quantity.ts';
import { BATCH_TYPE, type BatchHead, type BatchReply, digest } from '../../src/model/agent-protocol.ts';
import { localDay } from '../../src/model/schedule/zone.ts';
import type { ReceivedBatch } from '../../src/store/results/write-received.ts';
import { MADE_UP_PROBES, madeUpResults } from '../made-up-host.ts';
import { credentialOf } from './enrolment.ts';
import { MANIFEST } from './simulated-host.ts';

const MANIFEST_ID = digest(JSON.stringify(MANIFEST));
const TIME_ZONE = MANIFEST.probes[0].timing.timezone;
const secureContext = createSecureContext();
const nextResults = madeUpResults('');
/** For each minute and probe, the end of a result's JSON, from `outcome` on. */
const endings: string[][] = [];

function endingsOf(minute: number): string[] {
  while (endings.length <= minute)
    endings.push(nextResults(0).map(({ time, host, probe, run_id, ...rest }) => JSON.stringify(rest).slice(1)));
  return endings[minute];
}

export class LightHost {
  readonly name: string;
  readonly #start: number;
  readonly #batches: KeptConnection;
  readonly #heartbeats: KeptConnection;
  #session = '';
  #minute = 0;
  #hasLeft = false;

  /** It has been enrolled. `start` is the time of its first results. */
  constructor(name: string, start: number) {
    [this.name, this.#start] = [name, start];
    [this.#batches, this.#heartbeats] = [new KeptConnection(name), new KeptConnection(name)];
  }

  async openSession(url: string): Promise<void> {
    [this.#batches.url, this.#heartbeats.url] = [url, url];
    const request = { store: 'a1', now: Date.now(), manifestId: MANIFEST_ID, manifest: MANIFEST };
    this.#session = (await this.#batches.post<{ session: string }>('session', request)).session;
  }

  /** Keeps a heartbeat open until `leave`. A failure ends the benchmark. */
  async holdHeartbeats(): Promise<void> {
    try {
      for (;;) await this.#heartbeats.post('wait', { session: this.#session, now: Date.now(), taken: [] });
    } catch (error) {
      if (!this.#hasLeft) throw error;
    }
  }

  /** Sends its next minutes in one batch, which holds up to 125. Resolves when it has been acknowledged. */
  async send(minutes: number): Promise<void> {
    const { refusals } = await this.#batches.post<BatchReply>('results', this.nextBatch(minutes).body);
    if (refusals.length > 0) throw new Error(refusals[0]);
  }

  /** Its next minutes as a cortex stores them. */
  nextBatch(minutes: number): ReceivedBatch & { body: Buffer } {
    const [host, lines, after] = [this.name, [] as string[], this.#minute * MADE_UP_PROBES.length];
    const results: ReceivedBatch['results'] = [];
    let standings: BatchHead['standings'] = [];
    for (const end = this.#minute + minutes; this.#minute < end; this.#minute++) {
      standings = MADE_UP_PROBES.map((probe, index) => {
        const time = this.#start + this.#minute * MINUTE + Math.floor(Math.random() * 4);
        const count = (after + lines.length).toString(16).padStart(6, '0');
        const run_id = `${time.toString(16).padStart(12, '0')}5e1f0a77${count}`;
        const start = JSON.stringify({ time: new Date(time).toISOString(), host, probe, run_id });
        lines.push(`${start.slice(0, -1)},${endingsOf(this.#minute)[index]}`);
        results.push({ probe, run_id, time, day: localDay(time, TIME_ZONE), isLatest: this.#minute === end - 1 });
        return { host, probe, history: { failures: 0, lastSuccess: time }, run: run_id };
      });
    }
    const head: BatchHead = { session: this.#session, after, through: after + lines.length, standings, troubles: [] };
    const body = gzipSync([JSON.stringify(head), ...lines].join('\n'), { level: 1 });
    return { host, body, results, jsonLength: lines.reduce((sum, line) => sum + line.length, 0) };
  }

  leave(): void {
    this.#hasLeft = true;
    this.#batches.close();
    this.#heartbeats.close();
  }
}

/** One request at a time. It connects again if the server has closed an idle connection. */
class KeptConnection {
  url = '';
  readonly #credential: string;
  #socket: TLSSocket | undefined;

  constructor(host: string) {
    this.#credential = credentialOf(host);
  }

  /** As an agent does, it tries again after a 503. */
  async post<Reply>(route: string, value: Buffer | object, tries = 20): Promise<Reply> {
    const body = Buffer.isBuffer(value) ? value : Buffer.from(JSON.stringify(value));
    const type = Buffer.isBuffer(value) ? `${BATCH_TYPE}\r\nContent-Encoding: gzip` : 'application/json';
    const head =
      `POST /agent/v1/${route} HTTP/1.1\r\nHost: 127.0.0.1\r\nAuthorization: Bearer ${this.#credential}\r\n` +
      `Content-Type: ${type}\r\nContent-Length: ${body.length}\r\n\r\n`;
    const request = Buffer.concat([Buffer.from(head), body]);
    const isReused = this.#socket?.destroyed === false;
    const reply = (await this.#exchange(request)) ?? (isReused ? await this.#exchange(request) : undefined);
    if (reply?.startsWith('HTTP/1.1 503') && tries > 1)
      return sleep(3 * SECOND).then(() => this.post<Reply>(route, value, tries - 1));
    if (!reply?.startsWith('HTTP/1.1 200')) throw new Error(`${route}: ${reply ?? 'the connection was closed'}`);
    return JSON.parse(reply.slice(reply.indexOf('{')));
  }

  close(): void {
    this.#socket?.destroy();
    this.#exchange = async () => undefined;
  }

  /** Every reply is one JSON object, small enough for one TLS record. Undefined if the connection closes first. */
  #exchange = (request: Buffer): Promise<string | undefined> => {
    if (this.#socket?.destroyed !== false) {
      const { hostname: host, port } = new URL(this.url);
      this.#socket = connect({ host, port: Number(port), secureContext, rejectUnauthorized: false });
      this.#socket.setNoDelay().on('error', () => {});
    }
    const socket = this.#socket;
    return new Promise((resolve) => {
      let text = '';
      const end = (reply?: string): void => {
        socket.off('data', onData).off('close', onClose);
        resolve(reply);
      };
      const onClose = (): void => end();
      const onData = (chunk: Buffer): void => {
        text += chunk;
        if (text.endsWith('}')) end(text);
      };
      socket.on('data', onData).on('close', onClose).write(request);
    });
  };
}
