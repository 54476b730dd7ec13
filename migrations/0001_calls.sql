-- Calls, their event log and the audit trail.
-- Caller data is only ever in a `sealed` or `original` column, or hashed under a key.

-- Narrow, because every fix rewrites its row. The four tables after it have no foreign keys,
-- whose triggers would run for each row: `purge_expired` deletes from them all.
CREATE TABLE calls (
    id          uuid PRIMARY KEY,
    revision    integer NOT NULL,
    -- The event that announced it.
    created_seq bigint NOT NULL,
    -- Everything of one call is sealed and indexed under this one key.
    key_id      bigint NOT NULL,
    psaps       text[] NOT NULL,
    acknowledged boolean NOT NULL DEFAULT false,
    ended       boolean NOT NULL,
    -- When it began, or last got a new fix.
    active_at   timestamptz NOT NULL,
    expires_at  timestamptz NOT NULL
);
CREATE INDEX calls_by_expiry ON calls (expires_at);
CREATE INDEX calls_not_ended ON calls (id) WHERE NOT ended;

-- Sealed bytes do not compress, and a usual call fits in its page.
CREATE TABLE call_data (
    call_id  uuid PRIMARY KEY,
    -- Its rows in `call_index`.
    hashes   uuid[] NOT NULL,
    sealed   bytea NOT NULL,
    original bytea NOT NULL
) WITH (toast_tuple_target = 8160);
ALTER TABLE call_data ALTER sealed SET STORAGE EXTERNAL, ALTER original SET STORAGE EXTERNAL;

-- The fixes after the first. Each is numbered with the revision that added it.
CREATE TABLE fixes (
    call_id    uuid NOT NULL,
    number     integer NOT NULL,
    expires_at timestamptz NOT NULL,
    sealed     bytea NOT NULL,
    PRIMARY KEY (call_id, number)
);
CREATE INDEX fixes_by_expiry ON fixes (expires_at);

-- Keyed hashes of the caller's identities, and of what makes a message a retry.
CREATE TABLE call_index (
    -- 128 bits, in the type that Postgres compares fastest.
    hash    uuid NOT NULL,
    call_id uuid NOT NULL,
    PRIMARY KEY (hash, call_id)
);

-- Requests still to be made to a call's application provider.
CREATE TABLE errands (
    call_id  uuid NOT NULL,
    kind     text NOT NULL,
    -- A replica claims an errand by moving this on, so a dead replica's errands fall due again.
    due_at   timestamptz NOT NULL,
    attempts integer NOT NULL DEFAULT 0,
    PRIMARY KEY (call_id, kind)
);
CREATE INDEX errands_by_time ON errands (due_at);

-- The query keys of legacy PSAPs that have ever been used. The pools are in the configuration.
CREATE TABLE query_keys (
    key          text PRIMARY KEY,
    psap         text NOT NULL,
    call_id      uuid NOT NULL,
    -- Of the newest voice call that took it. The end of that one frees it.
    subscription text NOT NULL,
    held_until   timestamptz NOT NULL,
    -- Then it shows nobody for this long, so that a late query cannot get the next caller.
    rest         interval NOT NULL,
    -- Which of the caller's numbers to call back, counted from 0.
    identity_index integer NOT NULL
);
CREATE INDEX query_keys_by_call ON query_keys (call_id);
CREATE INDEX query_keys_by_subscription ON query_keys (subscription);

-- The console's sign-in links and sessions. Each acts for the client certificate that asked for it.
CREATE TABLE passes (
    -- Of the secret in the link or in the cookie.
    hash         bytea PRIMARY KEY,
    is_link      boolean NOT NULL,
    certificates bytea[] NOT NULL,
    -- Empty means all of the client's.
    psaps        text[] NOT NULL,
    call_id      uuid,
    expires_at   timestamptz NOT NULL
);
CREATE INDEX passes_by_expiry ON passes (expires_at);

-- Which keys each replica holds. A key seals only once every running replica holds it.
CREATE TABLE replicas (
    id      uuid PRIMARY KEY,
    key_ids bigint[] NOT NULL,
    sealing bigint NOT NULL,
    running boolean NOT NULL,
    seen_at timestamptz NOT NULL DEFAULT now()
);
CREATE VIEW running_replicas AS
SELECT * FROM replicas WHERE running AND seen_at > now() - interval '15 seconds';

-- What each replica last saw of each peer and client, for the operator's view.
CREATE TABLE sightings (
    is_peer          boolean NOT NULL,
    name             text NOT NULL,
    replica          uuid NOT NULL,
    last_heard       timestamptz NOT NULL,
    certificate_ends timestamptz,
    streams          integer NOT NULL,
    reported_at      timestamptz NOT NULL,
    PRIMARY KEY (is_peer, name, replica)
);

-- One row. Every writer locks it first and holds it to commit, so events become visible in the
-- order of their numbers and a cursor skips none. A sequence would not give that.
CREATE TABLE event_log (
    only_row   boolean PRIMARY KEY DEFAULT true CHECK (only_row),
    -- Tells this log's cursors from those of another database.
    id         uuid NOT NULL DEFAULT gen_random_uuid(),
    head       bigint NOT NULL DEFAULT 0,
    trimmed_to bigint NOT NULL DEFAULT 0
);
INSERT INTO event_log DEFAULT VALUES;

CREATE TABLE events (
    seq      bigint PRIMARY KEY,
    at       timestamptz NOT NULL,
    kind     text NOT NULL,
    call_id  uuid NOT NULL,
    revision integer NOT NULL,
    psaps    text[] NOT NULL
);

CREATE TABLE audit (
    id        bigint GENERATED ALWAYS AS IDENTITY,
    at        timestamptz NOT NULL,
    client    text NOT NULL,
    interface text NOT NULL,
    action    text NOT NULL,
    -- Null when nothing was found, or nothing that the client may see.
    call_id   uuid,
    psap      text,
    PRIMARY KEY (at, id)
);
CREATE INDEX audit_by_call ON audit (call_id) WHERE call_id IS NOT NULL;

-- Every read of a call goes through here, so no read sees what has expired.
CREATE FUNCTION unexpired_calls(at timestamptz) RETURNS TABLE (
    id uuid, revision integer, key_id bigint, psaps text[], active_at timestamptz,
    sealed bytea, original bytea, fix_number integer, fix_sealed bytea
) LANGUAGE sql STABLE AS $$
    SELECT c.id, c.revision, c.key_id, c.psaps, c.active_at,
           d.sealed, d.original, f.number, f.sealed
    FROM calls c
    JOIN call_data d ON d.call_id = c.id
    LEFT JOIN LATERAL (
        SELECT number, sealed FROM fixes
        WHERE call_id = c.id AND expires_at > at ORDER BY number DESC LIMIT 1
    ) f ON true
    WHERE c.expires_at > at
$$;

-- Records a replica's keys, oldest first, and returns the one to seal with: the newest that all the
-- running replicas hold. Null if the replica has been away and lacks a key that calls have.
CREATE FUNCTION heartbeat(replica uuid, keys bigint[], current_key bigint, settling boolean)
RETURNS bigint LANGUAGE plpgsql AS $$
DECLARE
    was_away boolean := settling OR NOT EXISTS (SELECT FROM running_replicas WHERE id = replica);
    chosen bigint := coalesce((
        SELECT key FROM unnest(keys) WITH ORDINALITY own (key, age)
        WHERE NOT settling AND NOT EXISTS (SELECT FROM running_replicas WHERE id <> replica AND key <> ALL (key_ids))
        ORDER BY age DESC LIMIT 1), current_key);
BEGIN
    INSERT INTO replicas VALUES (replica, keys, chosen, true)
    ON CONFLICT (id) DO UPDATE SET (key_ids, sealing, running, seen_at) = (keys, chosen, true, now());
    IF was_away AND EXISTS (SELECT FROM replicas WHERE NOT key_ids <@ keys) THEN
        PERFORM FROM calls WHERE expires_at > now() AND key_id <> ALL (keys) LIMIT 1;
        RETURN CASE WHEN NOT FOUND THEN chosen END;
    END IF;
    RETURN chosen;
END $$;

-- Takes the writers' lock and returns the number of the last event.
CREATE FUNCTION lock_event_log() RETURNS bigint LANGUAGE plpgsql AS $$
BEGIN
    -- An EDR promises that the call is on disk, whatever the server's default is.
    IF current_setting('synchronous_commit') = 'off' THEN
        SET LOCAL synchronous_commit = on;
    END IF;
    RETURN (SELECT head FROM event_log WHERE only_row FOR UPDATE);
END $$;

CREATE FUNCTION advance_event_log(new_head bigint) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    UPDATE event_log SET head = new_head WHERE only_row AND head <> new_head;
    IF FOUND THEN
        PERFORM pg_notify('pemea_events', new_head::text);
    END IF;
END $$;

CREATE TYPE new_call AS (
    id uuid, at timestamptz, key_id bigint, psaps text[], expires_at timestamptz, sealed bytea, original bytea,
    -- It is a retry if one of these is in the index. Otherwise `hashes` are added.
    retry_hashes uuid[], hashes uuid[],
    errands text[], errands_due timestamptz[]
);

-- For each call, its own id or that of the stored call that it is a retry of.
-- None of `batch` may be a retry of another.
CREATE FUNCTION insert_calls(batch new_call[]) RETURNS uuid[] LANGUAGE plpgsql AS $$
DECLARE
    last bigint;
    ids uuid[];
BEGIN
    IF cardinality(batch) = 0 THEN
        RETURN '{}';
    END IF;
    last := lock_event_log();
    WITH given AS MATERIALIZED (
        SELECT n.*, (SELECT call_id FROM call_index WHERE hash = ANY (n.retry_hashes)
                     AND (SELECT expires_at FROM calls WHERE id = call_id) > n.at LIMIT 1) AS earlier
        FROM unnest(batch) WITH ORDINALITY n
    ), heads AS (
        INSERT INTO calls (id, revision, created_seq, key_id, psaps, ended, active_at, expires_at)
        SELECT id, 1, last + row_number() OVER (), key_id, psaps, false, at, expires_at FROM given WHERE earlier IS NULL
        RETURNING created_seq, active_at, id, psaps
    ), announced AS (
        INSERT INTO events SELECT created_seq, active_at, 'created', id, 1, psaps FROM heads
    ), payloads AS (
        INSERT INTO call_data SELECT id, hashes, sealed, original FROM given WHERE earlier IS NULL
    ), indexed AS (
        INSERT INTO call_index SELECT unnest(hashes), id FROM given WHERE earlier IS NULL
    ), planned AS (
        INSERT INTO errands SELECT id, unnest(errands), unnest(errands_due) FROM given WHERE earlier IS NULL
    )
    SELECT array_agg(coalesce(earlier, id) ORDER BY ordinality), last + count(*) FILTER (WHERE earlier IS NULL)
    INTO ids, last FROM given;
    PERFORM advance_event_log(last);
    RETURN ids;
END $$;

-- Null leaves a part as it is.
CREATE TYPE call_change AS (
    id uuid, revision integer, kind text, at timestamptz, psaps text[],
    acknowledged boolean, ended boolean, expires_at timestamptz, sealed bytea,
    fix_sealed bytea, fix_expires_at timestamptz,
    -- For the audit trail: the client that made the change, and the PSAP that it concerns.
    client text, interface text, action text, psap text
);

-- For each change, the call's id, or null if the call has changed or expired since it was read.
CREATE FUNCTION change_calls(batch call_change[], max_fixes integer) RETURNS uuid[] LANGUAGE plpgsql AS $$
DECLARE
    seq bigint;
    ids uuid[] := '{}';
    c call_change;
    former_psaps text[];
BEGIN
    IF cardinality(batch) = 0 THEN
        RETURN ids;
    END IF;
    seq := lock_event_log();
    FOREACH c IN ARRAY batch LOOP
        SELECT CASE WHEN revision = c.revision - 1 AND expires_at > c.at THEN psaps END INTO former_psaps
        FROM calls WHERE id = c.id;
        IF former_psaps IS NULL THEN
            -- The edit may be this very one, sent again because the link dropped after its commit.
            ids := ids || (SELECT call_id FROM call_data WHERE call_id = c.id AND sealed = c.sealed);
            CONTINUE;
        END IF;
        ids := ids || c.id;
        UPDATE calls SET revision = c.revision, psaps = c.psaps, acknowledged = c.acknowledged, ended = c.ended,
            expires_at = least(expires_at, c.expires_at),
            active_at = CASE WHEN c.fix_sealed IS NULL THEN active_at ELSE c.at END
        WHERE id = c.id;
        IF c.ended THEN
            DELETE FROM errands WHERE call_id = c.id;
            UPDATE query_keys SET held_until = c.at WHERE call_id = c.id AND held_until > c.at;
        END IF;
        IF c.sealed IS NOT NULL THEN
            UPDATE call_data SET sealed = c.sealed WHERE call_id = c.id;
        END IF;
        IF c.fix_sealed IS NOT NULL THEN
            INSERT INTO fixes VALUES (c.id, c.revision, c.fix_expires_at, c.fix_sealed);
            IF c.revision > max_fixes THEN
                DELETE FROM fixes WHERE call_id = c.id AND number <= c.revision - max_fixes;
            END IF;
        END IF;
        IF c.client IS NOT NULL THEN
            INSERT INTO audit (at, client, interface, action, call_id, psap)
            VALUES (c.at, c.client, c.interface, c.action, c.id, c.psap);
        END IF;
        seq := seq + 1;
        -- A PSAP that loses a call is told so too.
        INSERT INTO events VALUES (seq, c.at, c.kind, c.id, c.revision, c.psaps || former_psaps);
    END LOOP;
    PERFORM advance_event_log(seq);
    RETURN ids;
END $$;

-- Sets when each errand is next due, or ends it if that is null. One that has been claimed again
-- since is left alone. It waits for no lock, so it cannot deadlock with a writer.
CREATE FUNCTION settle_errands(ids uuid[], kinds text[], claims integer[], dues timestamptz[])
RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    FOR i IN 1..cardinality(ids) LOOP
        PERFORM FROM errands WHERE call_id = ids[i] AND kind = kinds[i] AND attempts = claims[i]
        FOR UPDATE SKIP LOCKED;
        CONTINUE WHEN NOT FOUND;
        IF dues[i] IS NULL THEN
            DELETE FROM errands WHERE call_id = ids[i] AND kind = kinds[i];
        ELSE
            UPDATE errands SET due_at = dues[i] WHERE call_id = ids[i] AND kind = kinds[i];
        END IF;
    END LOOP;
END $$;

-- The key that a call holds at a PSAP, or else the one of `pool` that has been free the longest.
CREATE FUNCTION take_query_key(
    for_call uuid, for_psap text, pool text[], for_subscription text,
    at timestamptz, until timestamptz, rest_ms bigint, for_identity integer
) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    taken text;
BEGIN
    -- The writers' lock also keeps the call from ending before its key is recorded.
    PERFORM lock_event_log();
    IF NOT EXISTS (SELECT FROM calls WHERE id = for_call AND NOT ended) THEN
        RETURN NULL;
    END IF;
    SELECT key INTO taken FROM query_keys WHERE call_id = for_call AND psap = for_psap AND held_until > at;
    IF NOT FOUND THEN
        SELECT p.key INTO taken FROM unnest(pool) p (key) LEFT JOIN query_keys k USING (key)
        WHERE k.key IS NULL OR k.held_until + k.rest <= at ORDER BY k.held_until NULLS FIRST, p.key LIMIT 1;
    END IF;
    IF taken IS NOT NULL THEN
        INSERT INTO query_keys VALUES (taken, for_psap, for_call, for_subscription, until, rest_ms * interval '1 ms', for_identity)
        ON CONFLICT (key) DO UPDATE SET (psap, call_id, subscription, held_until, rest, identity_index) =
            (excluded.psap, excluded.call_id, excluded.subscription, excluded.held_until, excluded.rest, excluded.identity_index);
    END IF;
    RETURN taken;
END $$;

-- Deletes all of these calls but their rows in `calls`.
CREATE FUNCTION delete_parts(ids uuid[]) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    WITH gone AS (DELETE FROM call_data WHERE call_id = ANY (ids) RETURNING call_id, hashes)
    DELETE FROM call_index WHERE ctid = ANY (ARRAY(
        SELECT (SELECT i.ctid FROM call_index i WHERE i.hash = one AND i.call_id = gone.call_id)
        FROM gone, unnest(hashes) one));
    -- One that is locked is being deleted by another purge, which may be waiting for this one.
    DELETE FROM fixes WHERE ctid = ANY (ARRAY(SELECT ctid FROM fixes WHERE call_id = ANY (ids) FOR UPDATE SKIP LOCKED));
    DELETE FROM errands WHERE call_id = ANY (ids);
END $$;

-- Deletes up to `batch` expired calls and, if there is room, expired fixes, and returns how many.
CREATE FUNCTION purge_expired(due timestamptz, batch integer) RETURNS bigint LANGUAGE plpgsql AS $$
DECLARE
    last bigint;
    purged bigint;
    announced bigint;
    ids uuid[];
BEGIN
    IF (SELECT min(expires_at) FROM calls) <= due OR (SELECT min(expires_at) FROM fixes) <= due THEN
        last := lock_event_log();
    ELSE
        RETURN 0;
    END IF;

    WITH gone AS (
        DELETE FROM calls WHERE id = ANY (ARRAY(
            SELECT id FROM calls WHERE expires_at <= due
            ORDER BY expires_at LIMIT batch FOR UPDATE SKIP LOCKED))
        RETURNING id, revision, psaps
    ), told AS (
        INSERT INTO events SELECT last + row_number() OVER (), due, 'expired', id, revision, psaps FROM gone
    )
    SELECT array_agg(id), count(*), count(*) INTO ids, purged, announced FROM gone;

    PERFORM delete_parts(ids);
    UPDATE query_keys SET held_until = due WHERE call_id = ANY (ids) AND held_until > due;

    IF purged < batch THEN
        WITH gone AS (
            DELETE FROM fixes WHERE ctid = ANY (ARRAY(
                SELECT ctid FROM fixes WHERE expires_at <= due
                ORDER BY expires_at LIMIT batch FOR UPDATE SKIP LOCKED))
            RETURNING call_id, number
        ), changed AS (
            -- Only the loss of its newest fix changes what a call shows.
            UPDATE calls SET revision = revision + 1
            WHERE expires_at > due AND id = ANY (ARRAY(
                SELECT call_id FROM gone g WHERE NOT EXISTS (
                    SELECT FROM fixes f
                    WHERE f.call_id = g.call_id AND f.number > g.number AND f.expires_at > due)))
            RETURNING id, revision, psaps
        ), told AS (
            INSERT INTO events
            SELECT last + announced + row_number() OVER (), due, 'updated', id, revision, psaps FROM changed
            RETURNING 1
        )
        SELECT purged + (SELECT count(*) FROM gone), announced + (SELECT count(*) FROM told)
        INTO purged, announced;
    END IF;

    PERFORM advance_event_log(last + announced);
    RETURN purged;
END $$;
