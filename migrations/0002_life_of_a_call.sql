-- Replicas of the first release keep running beside newer ones. So every table only gains columns,
-- and the functions and types that they use keep their signatures.

-- In the order in which their writers lock. If it meets a reader half way, the migration gives up
-- before any deadlock is declared, and is tried again.
SET LOCAL lock_timeout = '500ms';
LOCK TABLE event_log, calls, fixes, replicas IN ACCESS EXCLUSIVE MODE;

ALTER TABLE calls
    -- Sealed. What a call has beyond format 1, where an edit by the first release leaves it alone.
    ADD annex bytea,
    -- The later fixes that are shown or may yet be. Only newer replicas keep it up to date.
    ADD fixes_at_hand integer[] NOT NULL DEFAULT '{}',
    -- Other calls from the same caller.
    ADD relatives uuid[] NOT NULL DEFAULT '{}',
    -- When a part of it expires, or what it shows changes, with no news.
    ADD review_at timestamptz;
CREATE INDEX calls_by_review ON calls (review_at) WHERE review_at IS NOT NULL;

-- False for a fix that only joined the track, because the call had a better one.
ALTER TABLE fixes ADD was_shown boolean NOT NULL DEFAULT true;

-- The PSAPs in each replica's configuration. Null for a replica of the first release.
ALTER TABLE replicas ADD psaps text[], ADD psaps_since timestamptz;

-- A PSAP that is renamed keeps its URI, and is known again by it.
CREATE TABLE psap_uris (
    name text PRIMARY KEY,
    uri  text NOT NULL
);

-- A cursor of the first release cannot prove that its event is still in the log.
-- Up to this point, it needs no proof.
ALTER TABLE event_log
    ADD upgraded_head bigint NOT NULL DEFAULT 0,
    ADD upgraded_at timestamptz NOT NULL DEFAULT now();
UPDATE event_log SET upgraded_head = head;

CREATE OR REPLACE FUNCTION unexpired_calls(at timestamptz) RETURNS TABLE (
    id uuid, revision integer, key_id bigint, psaps text[], active_at timestamptz,
    sealed bytea, original bytea, fix_number integer, fix_sealed bytea
) LANGUAGE sql STABLE AS $$
    -- For the first release, which shows whichever fix it is given.
    SELECT c.id, c.revision, c.key_id, c.psaps, c.active_at,
           d.sealed, d.original, f.number, f.sealed
    FROM calls c
    JOIN call_data d ON d.call_id = c.id
    LEFT JOIN LATERAL (
        SELECT number, sealed FROM fixes
        WHERE call_id = c.id AND expires_at > at AND was_shown ORDER BY number DESC LIMIT 1
    ) f ON true
    WHERE c.expires_at > at
$$;

CREATE FUNCTION readable_calls(at timestamptz) RETURNS TABLE (
    id uuid, revision integer, key_id bigint, psaps text[],
    active_at timestamptz, expires_at timestamptz, review_at timestamptz,
    sealed bytea, annex bytea, fix_numbers integer[], fixes bytea[], is_superseded boolean, relatives text[]
) LANGUAGE sql STABLE AS $$
    -- Every read of a call goes through here, so no read sees what has expired.
    SELECT c.id, c.revision, c.key_id, c.psaps, c.active_at, c.expires_at, c.review_at,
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

CREATE FUNCTION calls_under(hashes uuid[], at timestamptz) RETURNS SETOF uuid LANGUAGE sql STABLE AS $$
    -- The newest ten unexpired calls that are indexed under each hash.
    SELECT found.call_id FROM unnest(hashes) one, LATERAL (
        SELECT call_id FROM call_index
        WHERE hash = one AND (SELECT expires_at FROM calls WHERE id = call_id) > at
        ORDER BY call_id DESC LIMIT 10
    ) found
$$;

-- With no statistics, as in a surge on a new database, the planner would sort all the remaining
-- calls for each page. The settings of the next four functions leave it only the index's own order.

CREATE FUNCTION live_calls_after(after uuid, for_psaps text[], head bigint, at timestamptz, page integer)
RETURNS uuid[] LANGUAGE plpgsql STABLE SET enable_sort = off SET enable_bitmapscan = off AS $$
BEGIN
    RETURN ARRAY(
        SELECT id FROM calls
        WHERE NOT ended AND id > after AND psaps && for_psaps AND expires_at > at AND created_seq <= head
          -- A purge deletes the parts of a call before its row.
          AND (SELECT true FROM call_data WHERE call_id = id)
        ORDER BY id LIMIT page);
END $$;

CREATE FUNCTION newest_of_backlog(for_psaps text[], head bigint, at timestamptz, page integer, backlog integer)
RETURNS uuid[] LANGUAGE plpgsql STABLE SET enable_sort = off SET enable_bitmapscan = off AS $$
DECLARE
    newest uuid[] := ARRAY(
        SELECT id FROM calls WHERE NOT ended AND psaps && for_psaps AND expires_at > at AND created_seq <= head
        ORDER BY id DESC LIMIT backlog);
BEGIN
    -- The newest live calls, if there are at least `backlog` of them.
    RETURN CASE WHEN cardinality(newest) = backlog THEN newest[:page] ELSE '{}' END;
END $$;

CREATE FUNCTION stray_calls(after uuid, known text[], at timestamptz, page integer)
RETURNS TABLE (id uuid, psaps text[]) LANGUAGE sql STABLE SET enable_sort = off SET enable_bitmapscan = off AS $$
    -- Live calls that have a PSAP which is not among the `known` ones.
    SELECT id, psaps FROM calls WHERE NOT ended AND id > after AND NOT psaps <@ known AND expires_at > at
    ORDER BY id LIMIT page
$$;

CREATE FUNCTION quiet_calls(after uuid, names text[], quiet_since timestamptz[], page integer)
RETURNS TABLE (id uuid, psaps text[]) LANGUAGE sql STABLE SET enable_sort = off SET enable_bitmapscan = off AS $$
    -- Live calls with no news since the time that is given for the PSAP in charge.
    SELECT id, psaps FROM calls
    WHERE NOT ended AND id > after AND active_at <= quiet_since[array_position(names, psaps[1])]
    ORDER BY id LIMIT page
$$;

CREATE FUNCTION heartbeat_with_psaps(
    replica uuid, keys bigint[], current_key bigint, settling boolean, names text[], uris text[]
) RETURNS bigint LANGUAGE plpgsql AS $$
DECLARE
    chosen bigint := heartbeat(replica, keys, current_key, settling);
BEGIN
    UPDATE replicas SET psaps = names, psaps_since = now() WHERE id = replica AND psaps IS DISTINCT FROM names;

    INSERT INTO psap_uris
    SELECT * FROM unnest(names, uris) EXCEPT SELECT name, uri FROM psap_uris WHERE name = ANY (names) ORDER BY 1
    ON CONFLICT (name) DO UPDATE SET uri = excluded.uri;
    RETURN chosen;
END $$;

CREATE TYPE call_start AS (
    id uuid, at timestamptz, key_id bigint, psaps text[], expires_at timestamptz, review_at timestamptz,
    sealed bytea, annex bytea, original bytea,
    -- It is stored only if every call under the `guarded` hashes is among the `weighed` ones.
    guarded uuid[], weighed uuid[],
    hashes uuid[], relatives uuid[], errands text[], errands_due timestamptz[]
);

CREATE FUNCTION start_calls(batch call_start[]) RETURNS boolean[] LANGUAGE plpgsql AS $$
-- For each call, whether it was stored. No two of `batch` may share a guarded hash.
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
        SELECT n.*, NOT EXISTS (SELECT FROM calls_under(n.guarded, n.at) met WHERE met <> ALL (n.weighed)) AS is_new
        FROM unnest(batch) WITH ORDINALITY n
    ), heads AS (
        INSERT INTO calls (id, revision, created_seq, key_id, psaps, ended, active_at, expires_at, review_at, annex, relatives)
        SELECT id, 1, last + row_number() OVER (), key_id, psaps, false, at, expires_at, review_at, annex, relatives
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
            IF FOUND AND NOT other.ended THEN
                last := last + 1;
                INSERT INTO events VALUES (last, link.at, 'updated', link.earlier, other.revision, other.psaps);
            END IF;
        END LOOP;
    END IF;

    PERFORM advance_event_log(last);
    RETURN stored;
END $$;

CREATE TYPE call_edit AS (
    id uuid, revision integer, at timestamptz, events text[], psaps text[], acknowledged boolean, ended boolean,
    active_at timestamptz, expires_at timestamptz, review_at timestamptz, annex bytea, fixes_at_hand integer[],
    -- Null leaves each of these as it is.
    sealed bytea, original bytea, fix_sealed bytea, fix_expires_at timestamptz,
    -- To be added, or to start again.
    hashes uuid[], errands text[], errands_due timestamptz[],
    -- For the audit trail: the client that made the change, and the PSAP that it concerns.
    client text, interface text, action text, psap text
);

CREATE FUNCTION edit_calls(batch call_edit[], max_fixes integer) RETURNS boolean[] LANGUAGE plpgsql AS $$
-- For each edit, whether it was applied. It is not if the call has changed or expired since it was read.
DECLARE
    seq bigint;
    applied boolean[] := '{}';
    e call_edit;
    former record;
    kind_of_event text;
BEGIN
    IF cardinality(batch) = 0 THEN
        RETURN applied;
    END IF;
    seq := lock_event_log();

    FOREACH e IN ARRAY batch LOOP
        SELECT revision, psaps, expires_at, annex INTO former FROM calls WHERE id = e.id;
        IF NOT FOUND OR former.revision <> e.revision - 1 OR former.expires_at <= e.at THEN
            -- The edit may be this very one, sent again because the link dropped after its commit.
            applied := applied || coalesce(former.annex = e.annex, false);
            CONTINUE;
        END IF;
        IF e.expires_at > former.expires_at THEN
            -- A purge may have begun on the call in the instant since the edit was decided.
            PERFORM FROM calls WHERE id = e.id FOR NO KEY UPDATE;
            IF NOT EXISTS (SELECT FROM call_data WHERE call_id = e.id) THEN
                applied := applied || false;
                CONTINUE;
            END IF;
        END IF;
        applied := applied || true;

        UPDATE calls SET (revision, psaps, acknowledged, ended, active_at, expires_at, review_at, annex, fixes_at_hand) =
            (e.revision, e.psaps, e.acknowledged, e.ended, e.active_at, e.expires_at, e.review_at, e.annex, e.fixes_at_hand)
        WHERE id = e.id;
        IF e.sealed IS NOT NULL OR e.original IS NOT NULL THEN
            UPDATE call_data SET sealed = coalesce(e.sealed, sealed), original = coalesce(e.original, original)
            WHERE call_id = e.id;
        END IF;

        IF e.fix_sealed IS NOT NULL THEN
            INSERT INTO fixes VALUES (e.id, e.revision, e.fix_expires_at, e.fix_sealed, 'fix' = ANY (e.events));
            IF e.revision > max_fixes THEN
                DELETE FROM fixes WHERE call_id = e.id AND number <= e.revision - max_fixes AND number <> ALL (e.fixes_at_hand);
            END IF;
        END IF;

        IF e.hashes <> '{}' THEN
            WITH added AS (INSERT INTO call_index SELECT unnest(e.hashes), e.id ON CONFLICT DO NOTHING RETURNING hash)
            UPDATE call_data SET hashes = hashes || ARRAY(SELECT hash FROM added)
            WHERE call_id = e.id AND EXISTS (SELECT FROM added);
        END IF;

        IF e.ended THEN
            DELETE FROM errands WHERE call_id = e.id;
            UPDATE query_keys SET held_until = e.at WHERE call_id = e.id AND held_until > e.at;
        ELSIF e.errands <> '{}' THEN
            -- Counting an attempt keeps a replica that is at work on the errand from ending it.
            INSERT INTO errands SELECT e.id, unnest(e.errands), unnest(e.errands_due)
            ON CONFLICT (call_id, kind) DO UPDATE SET due_at = e.at, attempts = errands.attempts + 1;
        END IF;

        IF e.client IS NOT NULL THEN
            INSERT INTO audit (at, client, interface, action, call_id, psap)
            VALUES (e.at, e.client, e.interface, e.action, e.id, e.psap);
        END IF;
        FOREACH kind_of_event IN ARRAY e.events LOOP
            seq := seq + 1;
            -- A PSAP that loses a call is told so too.
            INSERT INTO events VALUES (seq, e.at, kind_of_event, e.id, e.revision, e.psaps || former.psaps);
        END LOOP;
    END LOOP;

    PERFORM advance_event_log(seq);
    RETURN applied;
END $$;

CREATE FUNCTION capped_expiry(id uuid, psaps text[], names text[], caps interval[])
RETURNS timestamptz LANGUAGE sql STABLE AS $$
    -- A call's id starts with the millisecond in which it was received.
    SELECT to_timestamp((('x' || left(id::text, 8) || substr(id::text, 10, 4))::bit(48)::bigint + 1) / 1000.0) + min(cap)
    FROM unnest(names, caps) own (name, cap) WHERE name = ANY (psaps)
$$;

CREATE FUNCTION apply_caps(after uuid, names text[], caps interval[], at timestamptz, page integer)
RETURNS uuid LANGUAGE plpgsql SET enable_sort = off SET enable_bitmapscan = off AS $$
-- Holds a page of calls to the caps of their PSAPs. Returns the last of the page, or null at the end.
DECLARE
    last_seen uuid;
    over uuid[];
    last bigint;
BEGIN
    SELECT (array_agg(id))[count(*)], array_agg(id) FILTER (WHERE expires_at > capped_expiry(id, psaps, names, caps))
    INTO last_seen, over FROM (SELECT id, psaps, expires_at FROM calls WHERE id > after ORDER BY id LIMIT page) some_calls;
    IF over IS NULL THEN
        RETURN last_seen;
    END IF;

    last := lock_event_log();
    WITH cut AS (
        UPDATE calls SET revision = revision + 1, expires_at = capped_expiry(id, psaps, names, caps)
        WHERE id = ANY (over) AND expires_at > capped_expiry(id, psaps, names, caps)
        RETURNING id, revision, psaps, ended, expires_at
    ), told AS (
        -- The purge tells of those that have now expired.
        INSERT INTO events SELECT last + row_number() OVER (), at, 'updated', id, revision, psaps
        FROM cut WHERE NOT ended AND expires_at > at
        RETURNING 1
    )
    SELECT last + count(*) INTO last FROM told;
    PERFORM advance_event_log(last);
    RETURN last_seen;
END $$;

CREATE OR REPLACE FUNCTION insert_calls(batch new_call[]) RETURNS uuid[] LANGUAGE plpgsql AS $$
-- For the first release. A redial shares its hashes with the call before it, and updates are for the newer.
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
                     AND (SELECT expires_at FROM calls WHERE id = call_id) > n.at
                     ORDER BY call_id DESC LIMIT 1) AS earlier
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

CREATE OR REPLACE FUNCTION purge_expired(due timestamptz, batch integer) RETURNS bigint LANGUAGE plpgsql AS $$
-- Deletes up to `batch` expired calls and, if there is room, expired fixes, and returns how many.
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
            -- Only the loss of its newest fix, or of one that it has at hand, changes what a call shows.
            UPDATE calls SET revision = revision + 1
            WHERE expires_at > due AND id = ANY (ARRAY(
                SELECT call_id FROM gone g
                WHERE (SELECT g.number = ANY (c.fixes_at_hand) FROM calls c WHERE c.id = g.call_id) OR NOT EXISTS (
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
