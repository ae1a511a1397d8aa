-- Search. Messages are indexed in batches, and those past `through` have not been yet.

CREATE TABLE indexed (
    through INTEGER NOT NULL
) STRICT;
INSERT INTO indexed SELECT coalesce(max(seq), 0) FROM messages;

DROP TRIGGER message_added;
DROP TRIGGER message_changed;
CREATE TRIGGER message_changed AFTER UPDATE OF body ON messages
WHEN old.seq <= (SELECT through FROM indexed) BEGIN
    DELETE FROM message_words WHERE rowid = old.seq AND old.body != '';
    INSERT INTO message_words (rowid, terms) SELECT new.seq, terms(new.body)
    WHERE new.kind IN ('text', 'json', 'file') AND new.body != '';
END;
