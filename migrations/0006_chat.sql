-- Text chat. A conversation is sealed in its call's annex, so only the routing of chats needs a table.

-- Where each chat was first sent, so that every replica sends the rest of it there too.
CREATE TABLE chat_routes (
    -- A keyed hash of the chat's id and its sender.
    hash        uuid PRIMARY KEY,
    -- Null for a target that only the ECRF knows.
    psap        text,
    target      text NOT NULL,
    -- The gateway is the PSAP's end, and redirects nothing.
    is_answered boolean NOT NULL,
    -- The app's call, if one matched.
    call_id     uuid,
    expires_at  timestamptz NOT NULL
);
