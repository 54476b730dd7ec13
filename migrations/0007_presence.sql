-- Subscriptions to a call's location over SIP, so that any replica can go on with one.
CREATE TABLE presence_subscriptions (
    -- A digest of the client's name and the SIP dialog.
    id         uuid PRIMARY KEY,
    -- The replica that sends its notifications.
    replica    uuid NOT NULL,
    -- The number (CSeq) of the last notification when the row was written.
    sequence   bigint NOT NULL,
    key_id     bigint NOT NULL,
    -- Null once it has ended. The row stays, to stop a replica that still holds it.
    sealed     bytea,
    expires_at timestamptz NOT NULL
);
