import { type ChannelKind, defineChannel } from './channel.ts';
import { type Endpoint, endpointDefaults, endpointOptions, request } from './http-channel.ts';
import { FORMAT_NAMES, FORMATS, type Format } from './webhook-formats.ts';

export const webhook: ChannelKind = defineChannel<Endpoint & { format: Format }>({
  name: 'webhook',
  summary: 'Posts to a URL.',
  options: (kinds) =>
    endpointOptions(kinds, {
      format: kinds.z.enum(FORMAT_NAMES).optional().describe('The form of the body.'),
    }).transform(({ format = 'json', ...endpoint }) => ({ format, ...endpoint })),
  ...endpointDefaults,
  variant: ({ format }) => format,
  send: (settings, notification, signal) => request(settings, FORMATS[settings.format](notification), signal),
});
