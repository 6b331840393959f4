/** Identifies this product's databases: "PrAg". */
export const APPLICATION_ID = 0x50724167;

/**
 * Entry N takes a database from version N to N + 1. A released entry never changes.
 * Times are epoch milliseconds, and days are local, as YYYY-MM-DD.
 */
export const MIGRATIONS: readonly string[] = [
  `
  CREATE TABLE store (
    id TEXT NOT NULL,             -- tells this store's sequence numbers from those of one that it replaced
    spent_seq INTEGER NOT NULL,   -- no result outside "recent" has, or ever had, a higher sequence number
    clock INTEGER NOT NULL,       -- the last time that retention believed
    engine_seq INTEGER,           -- on a cortex with a metrics_store: the last result from before it had one
    moved_until INTEGER           -- up to this time, some values are only there
  );
  INSERT INTO store VALUES (lower(hex(randomblob(8))), 0, unixepoch() * 1000, NULL, NULL);

  CREATE TABLE probes (
    id INTEGER PRIMARY KEY,
    host TEXT NOT NULL,
    name TEXT NOT NULL,
    head_seq INTEGER,             -- its newest row in "recent"
    latest_seq INTEGER,           -- these two rows stay in "recent", whatever their age
    success_seq INTEGER,
    success_day TEXT,             -- its last success is the checkpoint of this day
    success_rank INTEGER,
    waiting INTEGER NOT NULL DEFAULT 0,  -- rows that compaction has yet to see
    waiting_since INTEGER,
    newest_time INTEGER NOT NULL DEFAULT -1,  -- on a cortex: no result that it has received is later
    UNIQUE (host, name)
  );

  -- Each row names its probe's row before it. An index would cost every commit one more page for each probe.
  CREATE TABLE recent (
    seq INTEGER PRIMARY KEY,
    previous_seq INTEGER,
    time INTEGER NOT NULL,
    result BLOB NOT NULL          -- JSON as text, or deflated as a blob
  );

  CREATE TABLE blocks (
    id INTEGER PRIMARY KEY,
    probe INTEGER NOT NULL,
    first_time INTEGER NOT NULL,
    last_time INTEGER NOT NULL,
    first_seq INTEGER NOT NULL,
    last_seq INTEGER NOT NULL,
    count INTEGER NOT NULL,
    json_length INTEGER NOT NULL,
    outline BLOB,                 -- ahead of the larger two, so that reading it touches none of their pages
    samples BLOB NOT NULL,
    details BLOB NOT NULL
  );
  CREATE INDEX blocks_by_probe ON blocks (probe, last_time, first_time);
  CREATE INDEX blocks_by_start ON blocks (first_time);
  CREATE INDEX blocks_by_end ON blocks (last_time);
  CREATE INDEX blocks_by_seq ON blocks (last_seq, first_seq, probe);

  -- Blocks that give up their values once a metrics_store is seen to have them.
  CREATE TABLE handovers (
    block INTEGER PRIMARY KEY,
    last_seq INTEGER NOT NULL,
    due INTEGER,                  -- when to look; NULL until the block's results have been sent
    tries INTEGER NOT NULL DEFAULT 0
  );
  CREATE INDEX handovers_by_due ON handovers (due, last_seq);
  CREATE TRIGGER block_added AFTER INSERT ON blocks WHEN new.last_seq > (SELECT engine_seq FROM store)
    BEGIN INSERT INTO handovers (block, last_seq) VALUES (new.id, new.last_seq); END;
  CREATE TRIGGER block_removed AFTER DELETE ON blocks BEGIN DELETE FROM handovers WHERE block = old.id; END;

  CREATE TABLE checkpoints (
    day TEXT NOT NULL,
    probe INTEGER NOT NULL,
    count INTEGER NOT NULL,
    first INTEGER NOT NULL,
    last INTEGER NOT NULL,
    PRIMARY KEY (day, probe)
  ) WITHOUT ROWID;

  -- Both are JSON.
  CREATE TABLE memos (key TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID;
  `,
  `
  -- Results that compaction has yet to see. probes.latest_seq and success_seq may name one of them.
  CREATE TABLE batches (
    last_seq INTEGER PRIMARY KEY, -- its results have the numbers up to this
    previous_seq INTEGER,         -- its host's batch before it, which may be gone
    json_length INTEGER NOT NULL,
    contents TEXT NOT NULL,
    body BLOB NOT NULL
  );

  -- The hosts that have batches, with the totals of these.
  CREATE TABLE batch_hosts (
    host TEXT PRIMARY KEY,
    head_seq INTEGER NOT NULL,    -- its newest batch
    count INTEGER NOT NULL,
    json_length INTEGER NOT NULL,
    first_time INTEGER NOT NULL,
    last_time INTEGER NOT NULL
  ) WITHOUT ROWID;

  -- What each commit has changed in "memos", as JSON, until maintenance has applied it there.
  CREATE TABLE memo_log (id INTEGER PRIMARY KEY, changes TEXT NOT NULL);
  `,
];

/** An agent's store stays at this version, so that a deploy can switch back to the previous program. */
export const AGENT_VERSION = 1;
/** A cortex brings its store to this version when it first stores a result. */
export const CORTEX_VERSION = 2;
