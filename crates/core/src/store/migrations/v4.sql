-- Contact cards.

ALTER TABLE account  ADD COLUMN card_offered_at INTEGER NOT NULL DEFAULT 0;
ALTER TABLE account  ADD COLUMN hub_has_card    INTEGER NOT NULL DEFAULT 0;
ALTER TABLE contacts ADD COLUMN card            TEXT; -- JSON, as the pinned key signed it

-- Files. A path is the JSON of an OsString, because it need not be Unicode.

ALTER TABLE account ADD COLUMN fetch_up_to INTEGER NOT NULL DEFAULT 29360128;

-- What the history keeps of a file, a part's worth to a row. Number -1 is a folder's listing.
CREATE TABLE chunks (
    seq     INTEGER NOT NULL REFERENCES files ON DELETE CASCADE,
    number  INTEGER NOT NULL,
    content BLOB NOT NULL,
    UNIQUE (seq, number)
) STRICT;
INSERT INTO chunks
SELECT seq, column1, coalesce(substr(content, column1 * 8388608 + 1, 8388608), x'')
FROM files, (VALUES (0), (1), (2), (3), (4), (5), (6))
WHERE column1 = 0 OR column1 * 8388608 < size;

ALTER TABLE files DROP COLUMN content;
ALTER TABLE files ADD COLUMN kept  INTEGER NOT NULL DEFAULT 1; -- all of it is in `chunks`
ALTER TABLE files ADD COLUMN count INTEGER;                    -- of its files, if it is a folder
ALTER TABLE files ADD COLUMN key   BLOB;                       -- if it travels in parts
ALTER TABLE files ADD COLUMN path  TEXT;                       -- sent from, or last saved as

-- The blobs that a file travels in. One of ours is written here before it is sent.
CREATE TABLE parts (
    seq    INTEGER NOT NULL REFERENCES files ON DELETE CASCADE,
    number INTEGER NOT NULL,
    id     TEXT NOT NULL,
    sha256 TEXT NOT NULL,
    done   INTEGER NOT NULL DEFAULT 0,      -- by the file's latest transfer
    PRIMARY KEY (seq, number)
) STRICT, WITHOUT ROWID;

-- Set for a single blob in the documented form, whose signature and keys the hub has.
ALTER TABLE downloads ADD COLUMN name      TEXT;
ALTER TABLE downloads ADD COLUMN mime_type TEXT;
ALTER TABLE downloads DROP COLUMN problem;

-- Files on their way, and the last few that arrived. One that is sent fails in `outbox`.
CREATE TABLE transfers (
    id      INTEGER PRIMARY KEY AUTOINCREMENT,
    seq     INTEGER NOT NULL UNIQUE REFERENCES messages ON DELETE CASCADE,
    sending INTEGER NOT NULL,
    state   TEXT NOT NULL DEFAULT 'waiting', -- or paused, failed or done
    problem TEXT,                            -- JSON
    stamp   TEXT,                            -- of the source, as it was when it was queued
    renew   INTEGER NOT NULL DEFAULT 0,      -- a source that has changed is sent as it now is
    asked   INTEGER NOT NULL DEFAULT 0,      -- by the person, who has not been given the result yet
    staged  TEXT,                            -- where it is being saved, under a hidden name
    target  TEXT                             -- the name that it is about to get
) STRICT;
INSERT INTO transfers (seq, sending)
SELECT seq, 1 FROM outbox JOIN files USING (seq) UNION ALL SELECT seq, 0 FROM downloads;

-- What is still to be deleted: a part on the hub, or a path on the disk.
CREATE TABLE leftovers (
    id     INTEGER PRIMARY KEY AUTOINCREMENT,
    seq    INTEGER NOT NULL,
    part   TEXT,
    staged TEXT
) STRICT;
CREATE TRIGGER transfer_dropped AFTER DELETE ON transfers
WHEN old.staged IS NOT NULL AND old.state != 'done' BEGIN
    INSERT INTO leftovers (seq, staged) VALUES (old.seq, old.staged);
END;

-- Watched folders.

CREATE TABLE watches (
    task_id TEXT PRIMARY KEY REFERENCES tasks,
    outbox  TEXT,
    inbox   TEXT,
    problem TEXT
) STRICT;

-- What in an outbox folder has been dealt with.
CREATE TABLE seen (
    task_id  TEXT NOT NULL REFERENCES watches ON DELETE CASCADE,
    path     TEXT NOT NULL,
    version  TEXT NOT NULL,
    sha256   TEXT,                          -- of a small file
    saved_at INTEGER,                       -- if we put it there
    PRIMARY KEY (task_id, path)
) STRICT;
