-- What replicas need to go on while the database is away, and to store what they kept meanwhile.

SET LOCAL lock_timeout = '500ms';

ALTER TABLE replicas
    -- Where the other replicas reach it.
    ADD address text,
    -- How far its host's clock is ahead of the database's.
    ADD clock_lead_ms bigint,
    -- The time of the earliest change that only its memory has.
    ADD unstored_since timestamptz,
    -- The latest format of sealed payloads that it can open.
    ADD reads_format bigint NOT NULL DEFAULT 1;

-- The others must know of a new replica before it takes a call, as it may not read their format.
CREATE FUNCTION announce_replica() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    PERFORM pg_notify('pemea_events', 'replica');
    RETURN NULL;
END $$;
CREATE TRIGGER announce_replica AFTER INSERT ON replicas FOR EACH ROW EXECUTE FUNCTION announce_replica();

-- Without the database, each replica numbers what it does in notes. Any replica may store them
-- later, and this says how far that has got.
CREATE TABLE stored_notes (
    origin    bigint PRIMARY KEY,
    stored_to bigint NOT NULL
);

-- An audit entry, and the note that it is in.
CREATE TYPE noted_entry AS (
    origin bigint, number bigint,
    at timestamptz, client text, interface text, action text, call_id uuid, psap text
);

DROP FUNCTION readable_calls;
CREATE FUNCTION readable_calls(at timestamptz) RETURNS TABLE (
    id uuid, revision integer, created_seq bigint, key_id bigint, psaps text[], ended boolean,
    active_at timestamptz, expires_at timestamptz, review_at timestamptz, hashes uuid[],
    sealed bytea, annex bytea, fix_numbers integer[], fixes bytea[], is_superseded boolean, relatives text[]
) LANGUAGE sql STABLE AS $$
    -- Every read of a call goes through here, so no read sees what has expired.
    SELECT c.id, c.revision, c.created_seq, c.key_id, c.psaps, c.ended,
           c.active_at, c.expires_at, c.review_at, d.hashes,
           d.sealed, c.annex, f.numbers, f.payloads, c.id < ANY (c.relatives),
           -- Each is an id and its PSAPs, with spaces between them.
           CASE WHEN c.relatives <> '{}' THEN ARRAY(
               SELECT r.id || ' ' || array_to_string(r.psaps, ' ') FROM calls r
               WHERE r.id = ANY (c.relatives) AND r.expires_at > at
           ) END
    FROM calls c
    JOIN call_data d ON d.call_id = c.id
    LEFT JOIN LATERAL (
        SELECT array_agg(number) AS numbers, array_agg(sealed) AS payloads FROM fixes
        WHERE c.revision > 1 AND call_id = c.id AND expires_at > at AND number = ANY (c.fixes_at_hand || ARRAY(
            -- The latest that the first release has added since.
            SELECT number FROM fixes
            WHERE call_id = c.id AND expires_at > at AND number > coalesce(c.fixes_at_hand[cardinality(c.fixes_at_hand)], 0)
            ORDER BY number DESC LIMIT 7))
    ) f ON true
    WHERE c.expires_at > at
$$;

CREATE OR REPLACE FUNCTION start_calls(batch call_start[]) RETURNS boolean[] LANGUAGE plpgsql AS $$
-- For each call, whether it was stored. No two of `batch` may share an id or a guarded hash.
DECLARE
    last bigint;
    stored boolean[];
    any_has_relatives boolean;
    link record;
    other record;
BEGIN
    IF cardinality(batch) = 0 THEN
        RETURN '{}';
    END IF;
    last := lock_event_log();

    WITH given AS MATERIALIZED (
        SELECT n.*, NOT EXISTS (SELECT FROM calls_under(n.guarded, n.at) met WHERE met <> ALL (n.weighed))
                    AND (SELECT true FROM calls WHERE id = n.id) IS NULL AS is_new
        FROM unnest(batch) WITH ORDINALITY n
    ), heads AS (
        -- The events are numbered in the order of the batch, which the writer relies on.
        INSERT INTO calls (id, revision, created_seq, key_id, psaps, ended, active_at, expires_at, review_at, annex, relatives)
        SELECT id, 1, last + row_number() OVER (ORDER BY ordinality), key_id, psaps, false, at, expires_at, review_at, annex, relatives
        FROM given WHERE is_new
        RETURNING created_seq, active_at, id, psaps
    ), announced AS (
        INSERT INTO events SELECT created_seq, active_at, 'created', id, 1, psaps FROM heads
    ), payloads AS (
        INSERT INTO call_data SELECT id, hashes, sealed, original FROM given WHERE is_new
    ), indexed AS (
        INSERT INTO call_index SELECT unnest(hashes), id FROM given WHERE is_new
    ), planned AS (
        INSERT INTO errands SELECT id, unnest(errands), unnest(errands_due) FROM given WHERE is_new
    )
    SELECT array_agg(is_new ORDER BY ordinality), last + count(*) FILTER (WHERE is_new), bool_or(relatives <> '{}')
    INTO stored, last, any_has_relatives FROM given;

    IF any_has_relatives THEN
        FOR link IN SELECT id, at, unnest(relatives) AS earlier FROM unnest(batch) WITH ORDINALITY WHERE stored[ordinality] LOOP
            -- A call points to the ten newest.
            UPDATE calls SET revision = revision + 1, relatives = relatives[cardinality(relatives) - 8:] || link.id
            WHERE id = link.earlier AND expires_at > link.at RETURNING revision, psaps, ended INTO other;
            IF FOUND THEN
                last := last + 1;
                INSERT INTO events VALUES (last, link.at, 'updated', link.earlier, other.revision,
                                           CASE WHEN other.ended THEN '{}' ELSE other.psaps END);
            END IF;
        END LOOP;
    END IF;

    PERFORM advance_event_log(last);
    RETURN stored;
END $$;

CREATE FUNCTION heartbeat_with_address(
    replica uuid, keys bigint[], current_key bigint, settling boolean, names text[], uris text[],
    own_address text, own_lead_ms bigint, format bigint, first_unstored timestamptz
) RETURNS bigint LANGUAGE plpgsql AS $$
DECLARE
    chosen bigint := heartbeat_with_psaps(replica, keys, current_key, settling, names, uris);
BEGIN
    UPDATE replicas SET (address, clock_lead_ms, reads_format, unstored_since) = (own_address, own_lead_ms, format, first_unstored)
    WHERE id = replica;
    RETURN chosen;
END $$;

CREATE FUNCTION calls_before(before uuid, are_live boolean, at timestamptz, page integer) RETURNS uuid[]
LANGUAGE plpgsql STABLE SET enable_sort = off SET enable_bitmapscan = off AS $$
-- The newest unexpired calls before an id: either the live ones or the ended ones.
BEGIN
    IF are_live THEN
        RETURN ARRAY(SELECT id FROM calls WHERE NOT ended AND id < before AND expires_at > at ORDER BY id DESC LIMIT page);
    END IF;
    RETURN ARRAY(SELECT id FROM calls WHERE ended AND id < before AND expires_at > at ORDER BY id DESC LIMIT page);
END $$;

CREATE FUNCTION try_writing() RETURNS void LANGUAGE plpgsql AS $$
-- Fails unless a call and a read could be stored now, and stores neither. A full disk has room for
-- a small row for a while yet, so both are large.
DECLARE
    filler bytea := convert_to(repeat('x', 65536), 'UTF8');
BEGIN
    -- Taking the lock is a write, so the commit waits for the disk and the standby.
    PERFORM lock_event_log();
    BEGIN
        PERFORM start_calls(ARRAY[ROW(gen_random_uuid(), now(), 0, '{}', now(), NULL, filler, '', '',
                                      '{}', '{}', ARRAY[gen_random_uuid()], '{}', '{}', '{}')::call_start]);
        INSERT INTO audit (at, client, interface, action) SELECT now(), '', '', '' FROM generate_series(1, 200);
        RAISE SQLSTATE 'PG000';
    EXCEPTION WHEN SQLSTATE 'PG000' THEN
        -- The block has been rolled back.
    END;
END $$;

CREATE FUNCTION settle_notes(
    origins bigint[], numbers bigint[], entries noted_entry[], signed_out bytea[],
    ids uuid[], shown_revisions integer[], settled_at timestamptz
) RETURNS bigint LANGUAGE plpgsql AS $$
-- Finishes storing the notes up to `numbers`, whose changes to calls have been made. Returns the log's head.
DECLARE
    last bigint := lock_event_log();
BEGIN
    INSERT INTO audit (at, client, interface, action, call_id, psap)
    SELECT e.at, e.client, e.interface, e.action, e.call_id, e.psap FROM unnest(entries) e
    WHERE e.number > coalesce((SELECT stored_to FROM stored_notes WHERE origin = e.origin), 0);

    INSERT INTO stored_notes SELECT * FROM unnest(origins, numbers)
    ON CONFLICT (origin) DO UPDATE SET stored_to = greatest(stored_notes.stored_to, excluded.stored_to);

    DELETE FROM passes WHERE hash = ANY (signed_out);

    -- Clients keep the copy with the higher revision, which must now be the stored one.
    WITH raised AS (
        UPDATE calls SET revision = greatest(revision, shown_revisions[array_position(ids, id)]) + 1
        WHERE id = ANY (ids) AND expires_at > settled_at
        RETURNING id, revision, psaps
    ), told AS (
        INSERT INTO events SELECT last + row_number() OVER (), settled_at, 'updated', id, revision, psaps FROM raised
        RETURNING 1
    )
    SELECT last + count(*) INTO last FROM told;

    PERFORM advance_event_log(last);
    RETURN last;
END $$;
