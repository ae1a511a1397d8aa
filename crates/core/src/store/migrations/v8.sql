-- `names_reader` is 1 once their card says that each envelope names its reader, and 2 once all that
-- they sent before that has been read.
ALTER TABLE contacts ADD COLUMN names_reader INTEGER NOT NULL DEFAULT 0;
ALTER TABLE downloads ADD COLUMN needs_reader INTEGER NOT NULL DEFAULT 0;
UPDATE account SET card_offered_at = 0;

-- Trust belongs to a key, so contacts who share one are looked up by it.
CREATE INDEX contacts_by_key ON contacts (pinned_key);
UPDATE contacts SET (ratchet, blocked) = (
    SELECT max(other.ratchet), max(other.blocked) FROM contacts other
    WHERE other.pinned_key = contacts.pinned_key)
WHERE pinned_key IS NOT NULL;
UPDATE contacts SET connected = 0 WHERE blocked;

-- The ratchet session, begun from an old card, whose answer this task's secrecy depends on.
ALTER TABLE tasks ADD COLUMN unconfirmed TEXT;
CREATE INDEX unconfirmed_tasks ON tasks (unconfirmed) WHERE unconfirmed IS NOT NULL;

-- Our own replaced keys sign for seven days, as a contact's do.
UPDATE former_keys
SET until = coalesce((SELECT max(at) FROM former_identities), 0) + 7 * 24 * 60 * 60 * 1000
WHERE until = 9223372036854775807;

-- A task that a model began has the id of its request.
DELETE FROM requests WHERE id IN (SELECT id FROM tasks WHERE deleted);
