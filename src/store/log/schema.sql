-- The state that the log leads to. All of it can be made again, so this is no stored format.

CREATE TABLE head (
    number INTEGER NOT NULL,  -- of the last record applied
    id     TEXT NOT NULL,
    losses INTEGER NOT NULL   -- how often something was pruned, or became suspect
) STRICT;

INSERT INTO head VALUES (0, '00000000000000000000000000000000', 0);

CREATE TABLE partners (
    name  TEXT PRIMARY KEY COLLATE NOCASE,
    known TEXT NOT NULL  -- JSON: receipt, its box, and how the partner is served
) STRICT, WITHOUT ROWID;

CREATE TABLE entries (
    partner   TEXT NOT NULL COLLATE NOCASE,
    direction TEXT NOT NULL,
    number    INTEGER NOT NULL,
    line      TEXT NOT NULL,  -- JSON
    UNIQUE (partner, direction, number)
) STRICT;

-- Issues and blobs are always asked for by the thousand, so they are kept as runs of bytes and read
-- in one pass. That is quicker than a search for each, and a night only adds to the file's end.
CREATE TABLE issues (
    partner TEXT NOT NULL COLLATE NOCASE,
    number  INTEGER NOT NULL,
    pending INTEGER NOT NULL,
    issues  BLOB NOT NULL
) STRICT;

CREATE INDEX issues_pending ON issues (partner) WHERE pending;

CREATE TABLE packs (
    id      TEXT NOT NULL UNIQUE,
    kind    INTEGER NOT NULL,
    suspect INTEGER NOT NULL,
    blobs   BLOB NOT NULL
) STRICT;

CREATE TABLE dropped (id TEXT PRIMARY KEY) STRICT, WITHOUT ROWID;

-- What was withheld: the table that all partners share, and each partner's changes to its part of that.
CREATE TABLE traces (first INTEGER NOT NULL, traces BLOB NOT NULL) STRICT;

CREATE TABLE withheld (
    partner TEXT NOT NULL COLLATE NOCASE,
    runs    TEXT NOT NULL  -- JSON: added and removed
) STRICT;

CREATE INDEX withheld_partner ON withheld (partner);
