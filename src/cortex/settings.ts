import { existsSync } from 'node:fs';
import { basename, join } from 'node:path';
import * as z from 'zod';
import { EXIT, UserError } from '../base/errors.ts';
import { listFolder } from '../base/files/folder.ts';
import type { Folders } from '../base/folders.ts';
import { DAY, formatDuration, HOUR, MINUTE, SECOND } from '../base/text/quantity.ts';
import { maintenanceSchema } from '../config/alert-keys.ts';
import { channelsSchema } from '../config/channel-schema.ts';
import { NO_KIT } from '../config/kit.ts';
import { pushKeys, resolvePush } from '../config/push-outputs.ts';
import { settingsSchema } from '../config/schema.ts';
import { readYamlFile } from '../config/yaml-file.ts';
import type { Channel } from '../model/channels.ts';
import type { LogSettings, Retention, Secret } from '../model/config.ts';
import { type Address, isHostName, isLoopback, isNetwork, parseAddress } from '../model/listen-address.ts';
import type { MaintenanceWindow } from '../model/maintenance.ts';
import { type OptionKinds, optionKinds } from '../model/option-kinds.ts';
import type { PushSettings } from '../model/push-settings.ts';
import { databaseKit } from '../service/state-folder.ts';
import { REGISTRATIONS_FOLDER } from '../store/cortex/embedded/registration-files.ts';
import { type EngineSettings, engineSchema } from './engine/settings.ts';

export interface CortexSettings {
  listen: Address;
  tls?: { certFile: string; keyFile: string };
  /** Addresses and ranges. */
  proxies?: string[];
  publicNames: string[];
  /** Where links in notifications lead. It has no final slash. */
  publicUrl?: string;
  joinTokenFile?: string;
  maxSeriesPerHost: number;
  silentAfterMs: number;
  maxSkewMs: number;
  groupWaitMs: number;
  /** Whether an edit takes effect without a reload. */
  watch: boolean;
  retention: Retention;
  log: LogSettings;
  notify: Channel[];
  maintenance: MaintenanceWindow[];
  outputs: PushSettings;
  metricsStore?: EngineSettings;
  /** Without it, the cortex uses its embedded store. */
  database?: DatabaseSettings;
}

export interface DatabaseSettings {
  url: Secret;
}

/** Where `init` puts it, in the state folder. */
export const JOIN_TOKEN_FILE = 'join.token';
export const USUAL_LISTEN: Address = { host: '127.0.0.1', port: 9750 };

export function settingsPath(kit: string): string {
  const paths = ['cortex.yaml', 'cortex.yml'].map((name) => join(kit, name));
  return paths.find(existsSync) ?? join(kit, 'cortex.yaml');
}

/** Whether a kit that gives an agent these errors is meant for a cortex alone. */
export function isCortexKit(kit: string, errors: string[]): boolean {
  return errors.length === 1 && errors.every((error) => error.endsWith(NO_KIT)) && existsSync(settingsPath(kit));
}

/** A kit without the file has the defaults. Each error is `file:line:column: message`. */
export function readSettings(kit: string): { ok: true; value: CortexSettings } | { ok: false; errors: string[] } {
  const path = settingsPath(kit);
  const schema = cortexSchema(optionKinds(kit));
  return existsSync(path) ? readYamlFile(path, basename(path), schema) : { ok: true, value: schema.parse({}) };
}

export function requireSettings(kit: string): CortexSettings {
  const read = readSettings(kit);
  if (!read.ok) throw new UserError(read.errors.join('\n'), EXIT.kit);
  return read.value;
}

/** Once `init` has made a cortex or a host has joined it, the defaults would cut its fleet off and trim its history. */
export function settingsToRunOn({ kit, state }: Pick<Folders, 'kit' | 'state'>): CortexSettings {
  const isSetUp = (): boolean =>
    databaseKit(state) !== undefined ||
    existsSync(join(state, JOIN_TOKEN_FILE)) ||
    listFolder(join(state, REGISTRATIONS_FOLDER)).names.length > 0;
  if (!existsSync(settingsPath(kit)) && isSetUp()) {
    const advice =
      'put it back, also into any kit that is deployed here, or make a new one with "probe-agent cortex init"';
    throw new UserError(`${settingsPath(kit)} is gone; ${advice}`, EXIT.kit);
  }
  return requireSettings(kit);
}

function cortexSchema(kinds: OptionKinds): z.ZodType<CortexSettings> {
  const { text, path, list } = kinds;
  const { retention, log, watch } = settingsSchema(kinds).shape;
  const duration = (least: number, most: number): z.ZodType<number> =>
    kinds.duration.refine(
      (ms) => ms >= least && ms <= most,
      `must be from ${formatDuration(least)} to ${formatDuration(most)}`,
    );
  const address = text.refine(
    (value) => parseAddress(value) !== undefined,
    'must be an address and a port, such as 0.0.0.0:9750',
  );
  const proxy = text.refine(isNetwork, "must be the proxy's address or range, such as 127.0.0.1 or 10.0.0.0/24");
  const name = text.refine(isHostName, 'must be a name such as cortex.example.org, with no scheme or port');
  const count = text
    .transform(Number)
    .refine((value) => Number.isInteger(value) && value > 0, 'must be a whole number from 1');
  const publicUrl = text.refine(
    (url) => /^https?:\/\/[\w.:[\]-]{1,255}\/?$/i.test(url) && URL.canParse(url),
    'must be the address of the dashboard, with no path, such as https://cortex.example.com',
  );
  const databaseUrl = kinds.secret.refine(
    (url) => typeof url !== 'string' || /^postgres(ql)?:\/\/\S*$/.test(url.trim()),
    'must be a URL such as postgresql://cortex@db.example/cortex, or { file: PATH }',
  );
  return z
    .strictObject({
      listen: address.transform(parseAddress).nullish(),
      tls: z.strictObject({ cert_file: path, key_file: path }).nullish(),
      behind_proxy: list(proxy).nullish(),
      public_names: list(name).nullish(),
      public_url: publicUrl.nullish(),
      join_token_file: path.nullish(),
      max_series_per_host: count.nullish(),
      silent_after: duration(SECOND, 366 * DAY).nullish(),
      max_clock_skew: duration(SECOND, 366 * DAY).nullish(),
      group_wait: duration(0, HOUR).nullish(),
      watch,
      retention,
      log,
      notify: channelsSchema(kinds).nullish(),
      maintenance: maintenanceSchema(kinds).nullish(),
      outputs: z.strictObject(pushKeys(kinds)).nullish(),
      metrics_store: engineSchema(kinds).nullish(),
      database: z.strictObject({ url: databaseUrl }).nullish(),
    })
    .transform((file, context): CortexSettings => {
      const listen = file.listen ?? USUAL_LISTEN;
      const proxies = file.behind_proxy?.length ? file.behind_proxy : undefined;
      if (!file.tls && proxies === undefined && !isLoopback(listen.host)) {
        const message =
          'would carry passwords over the network in plain HTTP; add "tls", or name the proxy that encrypts in "behind_proxy"';
        context.issues.push({ code: 'custom', path: ['listen'], message, input: file });
      }
      return {
        listen,
        tls: file.tls ? { certFile: file.tls.cert_file, keyFile: file.tls.key_file } : undefined,
        proxies,
        publicNames: file.public_names?.map((each) => each.toLowerCase()) ?? [],
        publicUrl: file.public_url ? new URL(file.public_url).origin : undefined,
        joinTokenFile: file.join_token_file ?? undefined,
        maxSeriesPerHost: file.max_series_per_host ?? 10_000,
        silentAfterMs: file.silent_after ?? 3 * MINUTE,
        maxSkewMs: file.max_clock_skew ?? MINUTE,
        groupWaitMs: file.group_wait ?? 10 * SECOND,
        watch: file.watch ?? true,
        retention: {
          ageMs: file.retention?.age ?? 90 * DAY,
          bytes: file.retention?.size ?? 32 * 2 ** 30,
          incidentsMs: file.retention?.incidents ?? undefined,
        },
        log: {
          level: file.log?.level ?? 'info',
          maxBytes: file.log?.max_size ?? 10 * 2 ** 20,
          keep: file.log?.keep ?? 14,
        },
        notify: file.notify ?? [],
        maintenance: file.maintenance ?? [],
        metricsStore: file.metrics_store ?? undefined,
        database: file.database ?? undefined,
        outputs: resolvePush(file.outputs, (keys, message) =>
          context.issues.push({ code: 'custom', path: ['outputs', ...keys], message, input: file }),
        ),
      };
    });
}
