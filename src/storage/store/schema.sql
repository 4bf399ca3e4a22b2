-- Times are RFC 3339 text in UTC; hashes and digests are hexadecimal BLAKE3.

CREATE TABLE partners (
    id       INTEGER PRIMARY KEY,
    name     TEXT NOT NULL UNIQUE COLLATE NOCASE,
    receipts TEXT,  -- the box that its receipts arrive in
    receipt  TEXT,  -- the latest one, as JSON
    heard    TEXT   -- when that was written, but no later than it was read
) STRICT;

-- One row for each shipment and each import. Rows outlive pruning.
CREATE TABLE entries (
    partner      INTEGER NOT NULL REFERENCES partners,
    direction    TEXT NOT NULL CHECK (direction IN ('sent', 'imported')),
    number       INTEGER NOT NULL,
    time         TEXT NOT NULL,
    purpose      TEXT,
    source       TEXT NOT NULL,
    release      TEXT NOT NULL,
    contents     TEXT,     -- the blob that lists the release's files; NULL once pruned
    reason       TEXT,     -- JSON
    base         INTEGER,  -- the shipment that it builds on
    repairs      TEXT NOT NULL,  -- JSON: paths sent because they were damaged
    answers      TEXT,     -- the time on the latest receipt known when it was made
    file         TEXT,
    size_bytes   INTEGER,
    summary      TEXT,     -- JSON: objects by status
    pending      INTEGER NOT NULL,  -- 1 until the file is known to be in the box
    acknowledged TEXT,
    PRIMARY KEY (partner, direction, number)
) STRICT;

-- One row for each state of an object, and the run of entries that had it.
CREATE TABLE objects (
    id          INTEGER PRIMARY KEY,
    partner     INTEGER NOT NULL REFERENCES partners,
    direction   TEXT NOT NULL,
    first       INTEGER NOT NULL,
    last        INTEGER,  -- NULL while the latest entry has it
    fingerprint BLOB NOT NULL,
    name        TEXT NOT NULL,
    class       TEXT NOT NULL,
    version     TEXT,
    owner       TEXT,
    files       TEXT NOT NULL,  -- JSON: path and blake3 of each
    revisions   TEXT NOT NULL   -- JSON: company, labels, date, state and private of each
) STRICT;

CREATE INDEX objects_by_name ON objects (name, class);
CREATE INDEX objects_current ON objects (partner, direction, last);
