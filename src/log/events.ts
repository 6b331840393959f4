/**
 * Every event, with its MESSAGE_ID in the journal. Both are kept for good. For a new one, take an id from
 * `systemd-id128 new`, and explain the event in systemd/probe-agent.catalog and docs/logs.md.
 */
export const MESSAGE_IDS = {
  agent_started: 'da54453f80da4137a5560fac6d17f6ac',
  agent_stopped: 'e9a4bfc6593648d0b5987cc57ee5f307',
  agent_error: '0c28ff72b2b74c578be899999b8f6f95',
  config_loaded: '69a455227233498b86994ca5aada5586',
  config_rejected: '627daf1f2c9040d097e39e7acea87f10',
  probe_succeeded: 'd1a8c949f5fa4331891be8beb591bc19',
  probe_retrying: '4bb4cc7be294405ca11af85f593ab4b0',
  probe_failed: '2ca9f3f1fbe14098ab65db2bfff8e65e',
  probe_skipped: '6992e2cff7964fa880cc826dd6659480',
  probe_interrupted: '90a59440b2a541e99a27c84334a25b9c',
  probe_warning: 'adca9b43d9f642ea8d3a7eedf966d68b',
  script_log: 'b3ea35a835e24401b29e9973b36c1eb9',
  script_ignored: '3f8398773a584fea892b85ad7db2641a',
  status_changed: '3089f5fc27204c61b585a90b980e38cc',
  report_changed: 'bb197aa7ec7942949af194e18ae9b4c7',
  clock_stepped: '3c4fa4967e3f44c29289c570d05e3db0',
  leftovers_ended: '853109e7559c4b799c5d00a13bc7c80d',
  store_failing: 'f69507ab344140658e8afd8fa84bd44f',
  store_recovered: 'dfa0818fa8e4429d9eab9c189e2ddebd',
  store_damaged: '2c1a464434014c31a28af2e9c8440423',
  log_failing: '009986f57084448b9b009cded547d5db',
  log_recovered: '0b123e697e154dffbd4bf6b6189557e8',
  notification_sent: 'b725858d72d0435786f305aa7495d94e',
  notification_failed: 'd770e718d8e846c8a86245f2033bc0b6',
  ping_failed: 'a4f4475788804c8cb0960ebc92e6d60e',
  output_failing: '5d0c1f7be2a94c6f8a3be41d79c05e12',
  output_recovered: 'b84e6a20c7d1439f95f2a6c83e1d47b9',
  output_dropped: '27f9c3d58a6e4b01bc74e09d52a8f6c3',
  output_refused: 'e1a75b94306c4d8eaf28c5b7940d3e6a',
  host_joined: '93c2e8f1457b4a6d81d0b3fa6c29e574',
  join_refused: '6fb0d4a9e83247c5b91e7a25d8c40f36',
  intake_refused: 'c47a92e60b5f4138a6d3f81e2b7c95d0',
} as const;

export type EventName = keyof typeof MESSAGE_IDS;
