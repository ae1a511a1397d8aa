-- What a party has deleted on its own side. Once both have, the hub deletes it too.
CREATE TABLE releases (
    task_id  TEXT NOT NULL REFERENCES tasks,
    file_id  TEXT NOT NULL, -- empty for the whole task
    agent_id TEXT NOT NULL,
    through  BIGINT NOT NULL, -- the last message that the party had read
    PRIMARY KEY (task_id, file_id, agent_id)
);

-- So that a client can ask for the cards that are new.
ALTER TABLE cards ADD COLUMN updated_at BIGINT NOT NULL DEFAULT 0;
