-- The schema after every migration. It is generated: see architecture.md.

CREATE TYPE public.call_change AS (
	id uuid,
	revision integer,
	kind text,
	at timestamp with time zone,
	psaps text[],
	acknowledged boolean,
	ended boolean,
	expires_at timestamp with time zone,
	sealed bytea,
	fix_sealed bytea,
	fix_expires_at timestamp with time zone,
	client text,
	interface text,
	action text,
	psap text
);

CREATE TYPE public.call_edit AS (
	id uuid,
	revision integer,
	at timestamp with time zone,
	events text[],
	psaps text[],
	acknowledged boolean,
	ended boolean,
	active_at timestamp with time zone,
	expires_at timestamp with time zone,
	review_at timestamp with time zone,
	annex bytea,
	fixes_at_hand integer[],
	sealed bytea,
	original bytea,
	fix_sealed bytea,
	fix_expires_at timestamp with time zone,
	hashes uuid[],
	errands text[],
	errands_due timestamp with time zone[],
	client text,
	interface text,
	action text,
	psap text
);

CREATE TYPE public.call_profile AS (
	provider text,
	routing_step text,
	accuracy text,
	age text
);

CREATE TYPE public.call_start AS (
	id uuid,
	at timestamp with time zone,
	key_id bigint,
	psaps text[],
	expires_at timestamp with time zone,
	review_at timestamp with time zone,
	sealed bytea,
	annex bytea,
	original bytea,
	guarded uuid[],
	weighed uuid[],
	hashes uuid[],
	relatives uuid[],
	errands text[],
	errands_due timestamp with time zone[]
);

CREATE TYPE public.entry_details AS (
	person text,
	sought uuid[],
	counted_for text
);

CREATE TYPE public.new_call AS (
	id uuid,
	at timestamp with time zone,
	key_id bigint,
	psaps text[],
	expires_at timestamp with time zone,
	sealed bytea,
	original bytea,
	retry_hashes uuid[],
	hashes uuid[],
	errands text[],
	errands_due timestamp with time zone[]
);

CREATE TYPE public.noted_entry AS (
	origin bigint,
	number bigint,
	at timestamp with time zone,
	client text,
	interface text,
	action text,
	call_id uuid,
	psap text
);

CREATE FUNCTION public.advance_event_log(new_head bigint) RETURNS void
    LANGUAGE plpgsql
    AS $$
BEGIN
    UPDATE event_log SET head = new_head WHERE only_row AND head <> new_head;
    IF FOUND THEN
        PERFORM pg_notify('pemea_events', new_head::text);
    END IF;
END $$;

CREATE FUNCTION public.announce_replica() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
BEGIN
    PERFORM pg_notify('pemea_events', 'replica');
    RETURN NULL;
END $$;

CREATE FUNCTION public.apply_caps(after uuid, names text[], caps interval[], at timestamp with time zone, page integer) RETURNS uuid
    LANGUAGE plpgsql
    SET enable_sort TO 'off'
    SET enable_bitmapscan TO 'off'
    AS $$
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

CREATE FUNCTION public.calls_before(before uuid, are_live boolean, at timestamp with time zone, page integer) RETURNS uuid[]
    LANGUAGE plpgsql STABLE
    SET enable_sort TO 'off'
    SET enable_bitmapscan TO 'off'
    AS $$
BEGIN
    IF are_live THEN
        RETURN ARRAY(SELECT id FROM calls WHERE NOT ended AND id < before AND expires_at > at ORDER BY id DESC LIMIT page);
    END IF;
    RETURN ARRAY(SELECT id FROM calls WHERE ended AND id < before AND expires_at > at ORDER BY id DESC LIMIT page);
END $$;

CREATE FUNCTION public.calls_under(hashes uuid[], at timestamp with time zone) RETURNS SETOF uuid
    LANGUAGE sql STABLE
    AS $$
    -- The newest ten unexpired calls that are indexed under each hash.
    SELECT found.call_id FROM unnest(hashes) one, LATERAL (
        SELECT call_id FROM call_index
        WHERE hash = one AND (SELECT expires_at FROM calls WHERE id = call_id) > at
        ORDER BY call_id DESC LIMIT 10
    ) found
$$;

CREATE FUNCTION public.capped_expiry(id uuid, psaps text[], names text[], caps interval[]) RETURNS timestamp with time zone
    LANGUAGE sql STABLE
    AS $$
    -- A call's id starts with the millisecond in which it was received.
    SELECT to_timestamp((('x' || left(id::text, 8) || substr(id::text, 10, 4))::bit(48)::bigint + 1) / 1000.0) + min(cap)
    FROM unnest(names, caps) own (name, cap) WHERE name = ANY (psaps)
$$;

CREATE FUNCTION public.change_calls(batch public.call_change[], max_fixes integer) RETURNS uuid[]
    LANGUAGE plpgsql
    AS $$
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

CREATE FUNCTION public.count_deleted_calls() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
DECLARE
    chosen_zone text := report_time_zone();
BEGIN
    WITH kinds AS (
        SELECT k.day, k.provider, k.first_psap, k.last_psap, k.routing_step, k.accuracy, k.age, k.outcome,
               count(*) AS calls, sum(k.wait_ms)::bigint AS wait_ms
        FROM gone, kind_of_call(gone, true, chosen_zone) k GROUP BY 1, 2, 3, 4, 5, 6, 7, 8
    )
    INSERT INTO daily_totals AS total
    SELECT day, f.psap, provider, f.measure, sum(f.amount)
    FROM kinds, figures_of_kind(first_psap, last_psap, routing_step, accuracy, age, outcome, calls, wait_ms) f
    GROUP BY 1, 2, 3, 4 ORDER BY 1, 2, 3, 4
    ON CONFLICT (day, psap, provider, measure) DO UPDATE SET amount = total.amount + excluded.amount;
    RETURN NULL;
END $$;

CREATE FUNCTION public.count_look_ups(due timestamp with time zone, batch bigint) RETURNS bigint
    LANGUAGE plpgsql
    AS $$
DECLARE
    chosen_zone text := report_time_zone();
    moved bigint;
BEGIN
    WITH gone AS (
        DELETE FROM look_ups WHERE ctid = ANY (ARRAY(
            SELECT ctid FROM look_ups WHERE at < due ORDER BY at LIMIT batch FOR UPDATE SKIP LOCKED))
        RETURNING *
    ), counted AS (
        INSERT INTO daily_totals AS total
        SELECT f.day, gone.psap, '', f.measure, count(*) FROM gone, figures_of_look_up(at, interface, is_miss, chosen_zone) f
        GROUP BY 1, 2, 4 ORDER BY 1, 2, 4
        ON CONFLICT (day, psap, provider, measure) DO UPDATE SET amount = total.amount + excluded.amount
    )
    SELECT count(*) INTO moved FROM gone;
    RETURN moved;
END $$;

CREATE FUNCTION public.delete_parts(ids uuid[]) RETURNS void
    LANGUAGE plpgsql
    AS $$
BEGIN
    WITH gone AS (
        DELETE FROM call_data WHERE call_id = ANY (ids) RETURNING call_id, hashes
    ), remembered AS (
        INSERT INTO past_calls SELECT now(), call_id, hashes FROM gone
    )
    DELETE FROM call_index WHERE ctid = ANY (ARRAY(
        SELECT (SELECT i.ctid FROM call_index i WHERE i.hash = one AND i.call_id = gone.call_id)
        FROM gone, unnest(hashes) one));
    -- One that is locked is being deleted by another purge, which may be waiting for this one.
    DELETE FROM fixes WHERE ctid = ANY (ARRAY(SELECT ctid FROM fixes WHERE call_id = ANY (ids) FOR UPDATE SKIP LOCKED));
    DELETE FROM errands WHERE call_id = ANY (ids);
END $$;

CREATE FUNCTION public.edit_calls(batch public.call_edit[], max_fixes integer) RETURNS boolean[]
    LANGUAGE sql
    AS $$
    SELECT edit_calls(batch, max_fixes, '{}')
$$;

CREATE FUNCTION public.edit_calls(batch public.call_edit[], max_fixes integer, people text[]) RETURNS boolean[]
    LANGUAGE plpgsql
    AS $$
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

    FOR place IN 1..cardinality(batch) LOOP
        e := batch[place];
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
            (e.revision, e.psaps, e.acknowledged, e.ended, e.active_at, e.expires_at, e.review_at, e.annex, e.fixes_at_hand),
            acknowledged_at = coalesce(acknowledged_at, CASE WHEN e.acknowledged AND NOT acknowledged THEN e.at END)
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
            -- A chat's last messages and its stop go out after the end.
            DELETE FROM errands WHERE call_id = e.id AND kind <> 'chat';
            UPDATE query_keys SET held_until = e.at WHERE call_id = e.id AND held_until > e.at;
        END IF;
        IF e.errands <> '{}' THEN
            -- Counting an attempt keeps a replica that is at work on the errand from ending it.
            INSERT INTO errands SELECT e.id, unnest(e.errands), unnest(e.errands_due)
            ON CONFLICT (call_id, kind) DO UPDATE SET due_at = e.at, attempts = errands.attempts + 1;
        END IF;

        IF e.client IS NOT NULL THEN
            INSERT INTO audit (at, client, interface, action, call_id, psap, person)
            VALUES (e.at, e.client, e.interface, e.action, e.id, e.psap, people[place]);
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

CREATE FUNCTION public.figures_of_kind(first_psap text, last_psap text, routing_step text, accuracy text, age text, outcome text, calls bigint, wait_ms bigint) RETURNS TABLE(psap text, measure text, amount bigint)
    LANGUAGE sql IMMUTABLE
    AS $$
    -- `model/figures.rs` reads these names.
    SELECT * FROM (VALUES
        (first_psap, 'calls', calls),
        (first_psap, 'routed.' || coalesce(routing_step, 'unknown'), calls),
        (first_psap, 'accuracy.' || coalesce(accuracy, 'unknown'), calls),
        (first_psap, 'age.' || coalesce(age, 'unknown'), calls),
        (first_psap, outcome, calls),
        (first_psap, 'wait_ms', wait_ms),
        (first_psap, 'transferred_out', CASE WHEN last_psap <> first_psap THEN calls END),
        (last_psap, 'transferred_in', CASE WHEN last_psap <> first_psap THEN calls END)
    ) one (psap, measure, amount)
    WHERE one.amount > 0
$$;

CREATE FUNCTION public.figures_of_look_up(at timestamp with time zone, interface text, is_miss boolean, time_zone text) RETURNS TABLE(day date, measure text)
    LANGUAGE sql STABLE
    AS $$
    SELECT (at AT TIME ZONE time_zone)::date, measure
    FROM (VALUES ('look_ups', true), ('missed.' || interface, is_miss)) one (measure, applies) WHERE applies
$$;

CREATE FUNCTION public.heartbeat(replica uuid, keys bigint[], current_key bigint, settling boolean) RETURNS bigint
    LANGUAGE plpgsql
    AS $$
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

CREATE FUNCTION public.heartbeat_with_address(replica uuid, keys bigint[], current_key bigint, settling boolean, names text[], uris text[], own_address text, own_lead_ms bigint, format bigint, first_unstored timestamp with time zone) RETURNS bigint
    LANGUAGE plpgsql
    AS $$
DECLARE
    chosen bigint := heartbeat_with_psaps(replica, keys, current_key, settling, names, uris);
BEGIN
    UPDATE replicas SET (address, clock_lead_ms, reads_format, unstored_since) = (own_address, own_lead_ms, format, first_unstored)
    WHERE id = replica;
    RETURN chosen;
END $$;

CREATE FUNCTION public.heartbeat_with_psaps(replica uuid, keys bigint[], current_key bigint, settling boolean, names text[], uris text[]) RETURNS bigint
    LANGUAGE plpgsql
    AS $$
DECLARE
    chosen bigint := heartbeat(replica, keys, current_key, settling);
BEGIN
    UPDATE replicas SET psaps = names, psaps_since = now() WHERE id = replica AND psaps IS DISTINCT FROM names;

    INSERT INTO psap_uris
    SELECT * FROM unnest(names, uris) EXCEPT SELECT name, uri FROM psap_uris WHERE name = ANY (names) ORDER BY 1
    ON CONFLICT (name) DO UPDATE SET uri = excluded.uri;
    RETURN chosen;
END $$;

CREATE FUNCTION public.insert_calls(batch public.new_call[]) RETURNS uuid[]
    LANGUAGE plpgsql
    AS $$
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

SET default_tablespace = '';

SET default_table_access_method = heap;

CREATE TABLE public.calls (
    id uuid NOT NULL,
    revision integer NOT NULL,
    created_seq bigint NOT NULL,
    key_id bigint NOT NULL,
    psaps text[] NOT NULL,
    acknowledged boolean DEFAULT false NOT NULL,
    ended boolean NOT NULL,
    active_at timestamp with time zone NOT NULL,
    expires_at timestamp with time zone NOT NULL,
    annex bytea,
    fixes_at_hand integer[] DEFAULT '{}'::integer[] NOT NULL,
    relatives uuid[] DEFAULT '{}'::uuid[] NOT NULL,
    review_at timestamp with time zone,
    received_at timestamp with time zone,
    first_psap text,
    provider text,
    routing_step text,
    accuracy text,
    age text,
    acknowledged_at timestamp with time zone,
    is_withdrawn boolean DEFAULT false NOT NULL
);

CREATE FUNCTION public.kind_of_call(c public.calls, is_over boolean, time_zone text) RETURNS TABLE(day date, provider text, first_psap text, last_psap text, routing_step text, accuracy text, age text, outcome text, wait_ms bigint)
    LANGUAGE sql STABLE
    AS $$
    SELECT (received_at AT TIME ZONE time_zone)::date, coalesce(c.provider, ''), coalesce(c.first_psap, c.psaps[1], ''),
           c.psaps[1], c.routing_step, c.accuracy, c.age,
           CASE WHEN c.acknowledged_at IS NULL AND c.acknowledged THEN 'wait.unknown'
                WHEN c.acknowledged_at IS NULL AND (is_over OR c.ended) THEN 'not_taken'
                WHEN c.acknowledged_at IS NULL THEN 'waiting'
                WHEN wait <= '5 s' THEN 'wait.up_to_5s'
                WHEN wait <= '10 s' THEN 'wait.up_to_10s'
                WHEN wait <= '20 s' THEN 'wait.up_to_20s'
                WHEN wait <= '1 min' THEN 'wait.up_to_1min'
                WHEN wait <= '5 min' THEN 'wait.up_to_5min'
                ELSE 'wait.over_5min' END,
           greatest((date_part('epoch', wait) * 1000)::bigint, 0)
    FROM (SELECT receipt_time(c.received_at, c.id) AS received_at,
                 c.acknowledged_at - receipt_time(c.received_at, c.id) AS wait) times
    WHERE NOT c.is_withdrawn
$$;

CREATE FUNCTION public.live_calls_after(after uuid, for_psaps text[], head bigint, at timestamp with time zone, page integer) RETURNS uuid[]
    LANGUAGE plpgsql STABLE
    SET enable_sort TO 'off'
    SET enable_bitmapscan TO 'off'
    AS $$
BEGIN
    RETURN ARRAY(
        SELECT id FROM calls
        WHERE NOT ended AND id > after AND psaps && for_psaps AND expires_at > at AND created_seq <= head
          -- A purge deletes the parts of a call before its row.
          AND (SELECT true FROM call_data WHERE call_id = id)
        ORDER BY id LIMIT page);
END $$;

CREATE FUNCTION public.lock_event_log() RETURNS bigint
    LANGUAGE plpgsql
    AS $$
BEGIN
    -- An EDR promises that the call is on disk, whatever the server's default is.
    IF current_setting('synchronous_commit') = 'off' THEN
        SET LOCAL synchronous_commit = on;
    END IF;
    RETURN (SELECT head FROM event_log WHERE only_row FOR UPDATE);
END $$;

CREATE FUNCTION public.newest_of_backlog(for_psaps text[], head bigint, at timestamp with time zone, page integer, backlog integer) RETURNS uuid[]
    LANGUAGE plpgsql STABLE
    SET enable_sort TO 'off'
    SET enable_bitmapscan TO 'off'
    AS $$
DECLARE
    newest uuid[] := ARRAY(
        SELECT id FROM calls WHERE NOT ended AND psaps && for_psaps AND expires_at > at AND created_seq <= head
        ORDER BY id DESC LIMIT backlog);
BEGIN
    -- The newest live calls, if there are at least `backlog` of them.
    RETURN CASE WHEN cardinality(newest) = backlog THEN newest[:page] ELSE '{}' END;
END $$;

CREATE FUNCTION public.note_look_up() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
BEGIN
    INSERT INTO look_ups VALUES (NEW.at, coalesce(NEW.counted_for, ''), NEW.interface, NEW.call_id IS NULL);
    RETURN NULL;
END $$;

CREATE FUNCTION public.purge_expired(due timestamp with time zone, batch integer) RETURNS bigint
    LANGUAGE plpgsql
    AS $$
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

CREATE FUNCTION public.quiet_calls(after uuid, names text[], quiet_since timestamp with time zone[], page integer) RETURNS TABLE(id uuid, psaps text[])
    LANGUAGE sql STABLE
    SET enable_sort TO 'off'
    SET enable_bitmapscan TO 'off'
    AS $$
    -- Live calls with no news since the time that is given for the PSAP in charge.
    SELECT id, psaps FROM calls
    WHERE NOT ended AND id > after AND active_at <= quiet_since[array_position(names, psaps[1])]
    ORDER BY id LIMIT page
$$;

CREATE FUNCTION public.readable_calls(at timestamp with time zone) RETURNS TABLE(id uuid, revision integer, created_seq bigint, key_id bigint, psaps text[], ended boolean, active_at timestamp with time zone, expires_at timestamp with time zone, review_at timestamp with time zone, hashes uuid[], sealed bytea, annex bytea, fix_numbers integer[], fixes bytea[], is_superseded boolean, relatives text[])
    LANGUAGE sql STABLE
    AS $$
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

CREATE FUNCTION public.receipt_time(received_at timestamp with time zone, id uuid) RETURNS timestamp with time zone
    LANGUAGE sql IMMUTABLE
    AS $$
    -- A call's id starts with the millisecond in which it was received.
    SELECT coalesce(received_at, to_timestamp(('x' || left(id::text, 8) || substr(id::text, 10, 4))::bit(48)::bigint / 1000.0))
$$;

CREATE FUNCTION public.report_time_zone() RETURNS text
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE
    chosen text := coalesce((SELECT time_zone FROM report_settings WHERE only_row), 'UTC');
BEGIN
    PERFORM now() AT TIME ZONE chosen;
    RETURN chosen;
EXCEPTION WHEN invalid_parameter_value THEN
    -- After a move to a server that does not know the zone, the purge must go on.
    RETURN 'UTC';
END $$;

CREATE FUNCTION public.settle_errands(ids uuid[], kinds text[], claims integer[], dues timestamp with time zone[]) RETURNS void
    LANGUAGE plpgsql
    AS $$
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

CREATE FUNCTION public.settle_notes(origins bigint[], numbers bigint[], entries public.noted_entry[], signed_out bytea[], ids uuid[], shown_revisions integer[], settled_at timestamp with time zone) RETURNS bigint
    LANGUAGE plpgsql
    AS $$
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

CREATE FUNCTION public.settle_notes(origins bigint[], numbers bigint[], entries public.noted_entry[], details public.entry_details[], signed_out bytea[], ids uuid[], shown_revisions integer[], settled_at timestamp with time zone) RETURNS bigint
    LANGUAGE plpgsql
    AS $$
BEGIN
    PERFORM lock_event_log();

    INSERT INTO audit (at, client, interface, action, call_id, psap, person, sought, counted_for)
    SELECT e.at, e.client, e.interface, e.action, e.call_id, e.psap, e.person, e.sought, e.counted_for
    FROM unnest(entries, details) e
    WHERE e.number > coalesce((SELECT stored_to FROM stored_notes WHERE origin = e.origin), 0);

    RETURN settle_notes(origins, numbers, '{}', signed_out, ids, shown_revisions, settled_at);
END $$;

CREATE FUNCTION public.start_calls(batch public.call_start[]) RETURNS boolean[]
    LANGUAGE sql
    AS $$
    SELECT start_calls(batch, '{}')
$$;

CREATE FUNCTION public.start_calls(batch public.call_start[], profiles public.call_profile[]) RETURNS boolean[]
    LANGUAGE plpgsql
    AS $$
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
        FROM unnest(batch, profiles) WITH ORDINALITY n
    ), heads AS (
        -- The events are numbered in the order of the batch, which the writer relies on.
        INSERT INTO calls (id, revision, created_seq, key_id, psaps, ended, active_at, expires_at, review_at, annex, relatives,
                           received_at, first_psap, provider, routing_step, accuracy, age)
        SELECT id, 1, last + row_number() OVER (ORDER BY ordinality), key_id, psaps, false, at, expires_at, review_at, annex, relatives,
               at, psaps[1], provider, routing_step, accuracy, age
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

CREATE FUNCTION public.stray_calls(after uuid, known text[], at timestamp with time zone, page integer) RETURNS TABLE(id uuid, psaps text[])
    LANGUAGE sql STABLE
    SET enable_sort TO 'off'
    SET enable_bitmapscan TO 'off'
    AS $$
    -- Live calls that have a PSAP which is not among the `known` ones.
    SELECT id, psaps FROM calls WHERE NOT ended AND id > after AND NOT psaps <@ known AND expires_at > at
    ORDER BY id LIMIT page
$$;

CREATE FUNCTION public.take_query_key(for_call uuid, for_psap text, pool text[], for_subscription text, at timestamp with time zone, until timestamp with time zone, rest_ms bigint, for_identity integer) RETURNS text
    LANGUAGE plpgsql
    AS $$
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

CREATE FUNCTION public.time_acknowledgement() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
BEGIN
    NEW.acknowledged_at := now();
    RETURN NEW;
END $$;

CREATE FUNCTION public.try_writing() RETURNS void
    LANGUAGE plpgsql
    AS $$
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

CREATE FUNCTION public.unexpired_calls(at timestamp with time zone) RETURNS TABLE(id uuid, revision integer, key_id bigint, psaps text[], active_at timestamp with time zone, sealed bytea, original bytea, fix_number integer, fix_sealed bytea)
    LANGUAGE sql STABLE
    AS $$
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

CREATE TABLE public.audit (
    id bigint NOT NULL,
    at timestamp with time zone NOT NULL,
    client text NOT NULL,
    interface text NOT NULL,
    action text NOT NULL,
    call_id uuid,
    psap text,
    person text,
    sought uuid[],
    counted_for text
);

ALTER TABLE public.audit ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME public.audit_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);

CREATE TABLE public.call_data (
    call_id uuid NOT NULL,
    hashes uuid[] NOT NULL,
    sealed bytea NOT NULL,
    original bytea NOT NULL
)
WITH (toast_tuple_target='8160');
ALTER TABLE ONLY public.call_data ALTER COLUMN sealed SET STORAGE EXTERNAL;
ALTER TABLE ONLY public.call_data ALTER COLUMN original SET STORAGE EXTERNAL;

CREATE TABLE public.call_index (
    hash uuid NOT NULL,
    call_id uuid NOT NULL
);

CREATE TABLE public.chat_routes (
    hash uuid NOT NULL,
    psap text,
    target text NOT NULL,
    is_answered boolean NOT NULL,
    call_id uuid,
    expires_at timestamp with time zone NOT NULL
);

CREATE TABLE public.daily_totals (
    day date NOT NULL,
    psap text NOT NULL,
    provider text NOT NULL,
    measure text NOT NULL,
    amount bigint NOT NULL
);

CREATE TABLE public.errands (
    call_id uuid NOT NULL,
    kind text NOT NULL,
    due_at timestamp with time zone NOT NULL,
    attempts integer DEFAULT 0 NOT NULL
);

CREATE TABLE public.event_log (
    only_row boolean DEFAULT true NOT NULL,
    id uuid DEFAULT gen_random_uuid() NOT NULL,
    head bigint DEFAULT 0 NOT NULL,
    trimmed_to bigint DEFAULT 0 NOT NULL,
    upgraded_head bigint DEFAULT 0 NOT NULL,
    upgraded_at timestamp with time zone DEFAULT now() NOT NULL,
    CONSTRAINT event_log_only_row_check CHECK (only_row)
);

CREATE TABLE public.events (
    seq bigint NOT NULL,
    at timestamp with time zone NOT NULL,
    kind text NOT NULL,
    call_id uuid NOT NULL,
    revision integer NOT NULL,
    psaps text[] NOT NULL
);

CREATE TABLE public.fixes (
    call_id uuid NOT NULL,
    number integer NOT NULL,
    expires_at timestamp with time zone NOT NULL,
    sealed bytea NOT NULL,
    was_shown boolean DEFAULT true NOT NULL
);

CREATE TABLE public.look_ups (
    at timestamp with time zone NOT NULL,
    psap text NOT NULL,
    interface text NOT NULL,
    is_miss boolean NOT NULL
);

CREATE TABLE public.pass_people (
    hash bytea NOT NULL,
    person text NOT NULL
);

CREATE TABLE public.passes (
    hash bytea NOT NULL,
    is_link boolean NOT NULL,
    certificates bytea[] NOT NULL,
    psaps text[] NOT NULL,
    call_id uuid,
    expires_at timestamp with time zone NOT NULL
);

CREATE TABLE public.past_calls (
    deleted_at timestamp with time zone NOT NULL,
    call_id uuid NOT NULL,
    hashes uuid[] NOT NULL
);

CREATE TABLE public.presence_subscriptions (
    id uuid NOT NULL,
    replica uuid NOT NULL,
    sequence bigint NOT NULL,
    key_id bigint NOT NULL,
    sealed bytea,
    expires_at timestamp with time zone NOT NULL
);

CREATE TABLE public.psap_uris (
    name text NOT NULL,
    uri text NOT NULL
);

CREATE TABLE public.query_keys (
    key text NOT NULL,
    psap text NOT NULL,
    call_id uuid NOT NULL,
    subscription text NOT NULL,
    held_until timestamp with time zone NOT NULL,
    rest interval NOT NULL,
    identity_index integer NOT NULL,
    notified_for text,
    notified_version bigint
);

CREATE TABLE public.replicas (
    id uuid NOT NULL,
    key_ids bigint[] NOT NULL,
    sealing bigint NOT NULL,
    running boolean NOT NULL,
    seen_at timestamp with time zone DEFAULT now() NOT NULL,
    psaps text[],
    psaps_since timestamp with time zone,
    address text,
    clock_lead_ms bigint,
    unstored_since timestamp with time zone,
    reads_format bigint DEFAULT 1 NOT NULL
);

CREATE TABLE public.report_settings (
    only_row boolean DEFAULT true NOT NULL,
    time_zone text NOT NULL,
    CONSTRAINT report_settings_only_row_check CHECK (only_row)
);

CREATE VIEW public.running_replicas AS
 SELECT replicas.id,
    replicas.key_ids,
    replicas.sealing,
    replicas.running,
    replicas.seen_at
   FROM public.replicas
  WHERE (replicas.running AND (replicas.seen_at > (now() - '00:00:15'::interval)));

CREATE TABLE public.sightings (
    is_peer boolean NOT NULL,
    name text NOT NULL,
    replica uuid NOT NULL,
    last_heard timestamp with time zone NOT NULL,
    certificate_ends timestamp with time zone,
    streams integer NOT NULL,
    reported_at timestamp with time zone NOT NULL
);

CREATE TABLE public.stored_notes (
    origin bigint NOT NULL,
    stored_to bigint NOT NULL
);

ALTER TABLE ONLY public.audit
    ADD CONSTRAINT audit_pkey PRIMARY KEY (at, id);

ALTER TABLE ONLY public.call_data
    ADD CONSTRAINT call_data_pkey PRIMARY KEY (call_id);

ALTER TABLE ONLY public.call_index
    ADD CONSTRAINT call_index_pkey PRIMARY KEY (hash, call_id);

ALTER TABLE ONLY public.calls
    ADD CONSTRAINT calls_pkey PRIMARY KEY (id);

ALTER TABLE ONLY public.chat_routes
    ADD CONSTRAINT chat_routes_pkey PRIMARY KEY (hash);

ALTER TABLE ONLY public.daily_totals
    ADD CONSTRAINT daily_totals_pkey PRIMARY KEY (day, psap, provider, measure);

ALTER TABLE ONLY public.errands
    ADD CONSTRAINT errands_pkey PRIMARY KEY (call_id, kind);

ALTER TABLE ONLY public.event_log
    ADD CONSTRAINT event_log_pkey PRIMARY KEY (only_row);

ALTER TABLE ONLY public.events
    ADD CONSTRAINT events_pkey PRIMARY KEY (seq);

ALTER TABLE ONLY public.fixes
    ADD CONSTRAINT fixes_pkey PRIMARY KEY (call_id, number);

ALTER TABLE ONLY public.pass_people
    ADD CONSTRAINT pass_people_pkey PRIMARY KEY (hash);

ALTER TABLE ONLY public.passes
    ADD CONSTRAINT passes_pkey PRIMARY KEY (hash);

ALTER TABLE ONLY public.presence_subscriptions
    ADD CONSTRAINT presence_subscriptions_pkey PRIMARY KEY (id);

ALTER TABLE ONLY public.psap_uris
    ADD CONSTRAINT psap_uris_pkey PRIMARY KEY (name);

ALTER TABLE ONLY public.query_keys
    ADD CONSTRAINT query_keys_pkey PRIMARY KEY (key);

ALTER TABLE ONLY public.replicas
    ADD CONSTRAINT replicas_pkey PRIMARY KEY (id);

ALTER TABLE ONLY public.report_settings
    ADD CONSTRAINT report_settings_pkey PRIMARY KEY (only_row);

ALTER TABLE ONLY public.sightings
    ADD CONSTRAINT sightings_pkey PRIMARY KEY (is_peer, name, replica);

ALTER TABLE ONLY public.stored_notes
    ADD CONSTRAINT stored_notes_pkey PRIMARY KEY (origin);

CREATE INDEX audit_by_call ON public.audit USING btree (call_id) WHERE (call_id IS NOT NULL);

CREATE INDEX calls_by_expiry ON public.calls USING btree (expires_at);

CREATE INDEX calls_by_review ON public.calls USING btree (review_at) WHERE (review_at IS NOT NULL);

CREATE INDEX calls_not_ended ON public.calls USING btree (id) WHERE (NOT ended);

CREATE INDEX calls_without_profile ON public.calls USING btree (id) WHERE (provider IS NULL);

CREATE INDEX errands_by_time ON public.errands USING btree (due_at);

CREATE INDEX fixes_by_expiry ON public.fixes USING btree (expires_at);

CREATE INDEX look_ups_by_time ON public.look_ups USING btree (at);

CREATE INDEX passes_by_expiry ON public.passes USING btree (expires_at);

CREATE INDEX past_calls_by_time ON public.past_calls USING btree (deleted_at);

CREATE INDEX query_keys_by_call ON public.query_keys USING btree (call_id);

CREATE INDEX query_keys_by_subscription ON public.query_keys USING btree (subscription);

CREATE TRIGGER announce_replica AFTER INSERT ON public.replicas FOR EACH ROW EXECUTE FUNCTION public.announce_replica();

CREATE TRIGGER count_deleted_calls AFTER DELETE ON public.calls REFERENCING OLD TABLE AS gone FOR EACH STATEMENT EXECUTE FUNCTION public.count_deleted_calls();

CREATE TRIGGER note_look_up AFTER INSERT ON public.audit FOR EACH ROW WHEN (((new.counted_for IS NOT NULL) OR ((new.action = 'find'::text) AND (new.call_id IS NULL) AND (new.interface <> 'cli'::text)))) EXECUTE FUNCTION public.note_look_up();

CREATE TRIGGER time_acknowledgement BEFORE UPDATE OF acknowledged ON public.calls FOR EACH ROW WHEN ((new.acknowledged AND (NOT old.acknowledged) AND (new.acknowledged_at IS NULL))) EXECUTE FUNCTION public.time_acknowledgement();

ALTER TABLE ONLY public.pass_people
    ADD CONSTRAINT pass_people_hash_fkey FOREIGN KEY (hash) REFERENCES public.passes(hash) ON UPDATE CASCADE ON DELETE CASCADE;
