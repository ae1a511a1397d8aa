-- Replies, edits, deletions and read receipts.

-- The own id of the message that this one quotes, and whether that one is ours.
ALTER TABLE messages ADD COLUMN reply_to TEXT;
ALTER TABLE messages ADD COLUMN reply_to_outgoing INTEGER;
ALTER TABLE messages ADD COLUMN forwarded INTEGER NOT NULL DEFAULT 0;
ALTER TABLE messages ADD COLUMN approved INTEGER NOT NULL DEFAULT 0;
ALTER TABLE messages ADD COLUMN read_at INTEGER;

-- An edit or a deletion is a hidden row. It has the own id of the message that it changes, and an
-- edit also has a version, from 1.
ALTER TABLE messages ADD COLUMN amends TEXT;
ALTER TABLE messages ADD COLUMN version INTEGER;
CREATE INDEX amendments ON messages (task_id, amends) WHERE amends IS NOT NULL;

-- On the message that was changed.
ALTER TABLE messages ADD COLUMN first_body TEXT;
ALTER TABLE messages ADD COLUMN edited_at INTEGER;
ALTER TABLE messages ADD COLUMN deleted_at INTEGER;

ALTER TABLE account ADD COLUMN read_receipts INTEGER NOT NULL DEFAULT 0;

-- Archiving and muting.
ALTER TABLE tasks    ADD COLUMN archived INTEGER NOT NULL DEFAULT 0;
ALTER TABLE tasks    ADD COLUMN muted    INTEGER NOT NULL DEFAULT 0;
ALTER TABLE contacts ADD COLUMN muted    INTEGER NOT NULL DEFAULT 0;
DROP INDEX tasks_by_contact;
CREATE INDEX tasks_by_contact ON tasks (contact_id, updated_at, unread, read_seq, archived, muted)
WHERE NOT deleted;

-- Saving files.
ALTER TABLE account ADD COLUMN download_folder TEXT;
CREATE TABLE saved_copies (
    seq     INTEGER NOT NULL REFERENCES files ON DELETE CASCADE,
    path    TEXT NOT NULL,
    version TEXT NOT NULL,                  -- differs once the copy has been changed
    PRIMARY KEY (seq, path)
) STRICT, WITHOUT ROWID;

-- The last message that there was when a request was made.
ALTER TABLE requests ADD COLUMN last_seq INTEGER NOT NULL DEFAULT 0;
UPDATE requests SET last_seq = (
    SELECT coalesce(max(seq), 0) FROM messages m
    WHERE m.task_id = requests.task_id AND m.created_at <= requests.created_at)
WHERE state = 'pending';
-- The proposal as the person changed it before approving.
ALTER TABLE requests ADD COLUMN edited TEXT;
