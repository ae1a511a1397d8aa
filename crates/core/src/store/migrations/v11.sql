-- Walls between contacts.

-- The contacts whom unconfined AI tools have read from. A row outlasts its contact, as a tool's
-- memory does. The audit log says what they had read before there were labels.
CREATE TABLE tools_label (
    contact_id TEXT PRIMARY KEY
) STRICT;
INSERT INTO tools_label
SELECT DISTINCT contact_id FROM audit
WHERE kind = 'read' AND contact_id IS NOT NULL AND actor != 'AI: Built-in agent'
AND NOT (SELECT drop_in FROM account);

-- The contacts whose content a model's draft or request may hold, as a JSON array. Those that are
-- there already may hold whatever any model had read.
ALTER TABLE tasks    ADD COLUMN may_hold TEXT NOT NULL DEFAULT '[]';
ALTER TABLE requests ADD COLUMN may_hold TEXT NOT NULL DEFAULT '[]';
CREATE TEMP VIEW read_by_models AS
SELECT json_group_array(DISTINCT contact_id) FROM audit
WHERE kind = 'read' AND contact_id IS NOT NULL AND NOT (SELECT drop_in FROM account);
UPDATE tasks SET may_hold = (SELECT * FROM read_by_models) WHERE unsent AND author = 'model';
UPDATE requests SET may_hold = (SELECT * FROM read_by_models) WHERE kind IN ('message', 'task');
DROP VIEW read_by_models;

-- Contacts between whom content may pass unasked, in both directions.
CREATE TABLE allowed_pairs (
    one   TEXT NOT NULL REFERENCES contacts ON DELETE CASCADE,
    other TEXT NOT NULL REFERENCES contacts ON DELETE CASCADE,
    PRIMARY KEY (one, other),
    CHECK (one < other)
) STRICT;

ALTER TABLE shared_folders ADD COLUMN contact_id TEXT; -- null if it is for any contact

-- Where a task's files have been saved. A row outlasts its task, as the file does.
CREATE TABLE saved_files (
    path       TEXT NOT NULL,
    contact_id TEXT NOT NULL,
    PRIMARY KEY (path, contact_id)
) STRICT, WITHOUT ROWID;
INSERT OR IGNORE INTO saved_files
SELECT path, contact_id FROM files JOIN messages m USING (seq) JOIN tasks t ON t.id = m.task_id
WHERE path IS NOT NULL AND NOT m.outgoing;

-- What was in those files, so that a copy is known wherever it is put.
CREATE TABLE saved_contents (
    size       INTEGER NOT NULL,
    sha256     BLOB NOT NULL,               -- of its first 64 KiB
    contact_id TEXT NOT NULL,
    PRIMARY KEY (size, sha256, contact_id)
) STRICT, WITHOUT ROWID;

-- Why the contact turned a task down, by the hub's word. PairAI's client gives it to the hub.
ALTER TABLE tasks ADD COLUMN decline_reason TEXT;
