-- The people behind clients, the audit trail by number, and the daily totals.
--
-- Earlier replicas keep running beside newer ones, so the functions that they call keep their signatures.

-- In the order in which statements lock them. See 0002 for the timeout.
SET LOCAL lock_timeout = '500ms';
LOCK TABLE event_log, audit, calls, passes IN ACCESS EXCLUSIVE MODE;


-- People, and the audit trail

-- The call taker that a console link or session is for. It is not a column of `passes`, because the
-- first release has prepared `SELECT * FROM passes`, which would then fail.
CREATE TABLE pass_people (
    hash   bytea PRIMARY KEY REFERENCES passes ON UPDATE CASCADE ON DELETE CASCADE,
    person text NOT NULL
);

ALTER TABLE audit
    -- Who the client says was acting.
    ADD person text,
    -- On the first entry of a look-up: the keyed hashes of the numbers that it asked for.
    ADD sought uuid[],
    -- On the same entry: the PSAP whose figures count it, or '' for a client of several.
    ADD counted_for text;

CREATE TYPE entry_details AS (person text, sought uuid[], counted_for text);

-- The keyed hashes of deleted calls, so that their audit entries can still be found by number.
-- The purge pays for each index, so only the time has one.
CREATE TABLE past_calls (
    deleted_at timestamptz NOT NULL,
    call_id    uuid NOT NULL,
    hashes     uuid[] NOT NULL
);
CREATE INDEX past_calls_by_time ON past_calls (deleted_at);

CREATE OR REPLACE FUNCTION delete_parts(ids uuid[]) RETURNS void LANGUAGE plpgsql AS $$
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

-- `details` has one item for each of `entries`.
CREATE FUNCTION settle_notes(
    origins bigint[], numbers bigint[], entries noted_entry[], details entry_details[],
    signed_out bytea[], ids uuid[], shown_revisions integer[], settled_at timestamptz
) RETURNS bigint LANGUAGE plpgsql AS $$
BEGIN
    PERFORM lock_event_log();

    INSERT INTO audit (at, client, interface, action, call_id, psap, person, sought, counted_for)
    SELECT e.at, e.client, e.interface, e.action, e.call_id, e.psap, e.person, e.sought, e.counted_for
    FROM unnest(entries, details) e
    WHERE e.number > coalesce((SELECT stored_to FROM stored_notes WHERE origin = e.origin), 0);

    RETURN settle_notes(origins, numbers, '{}', signed_out, ids, shown_revisions, settled_at);
END $$;


-- Figures
--
-- A call is in `calls` or in `daily_totals`, never in both: the statement that deletes it adds it to
-- the totals. A report reads both in one snapshot. So each call counts once, whoever deletes it and why.

ALTER TABLE calls
    -- These six are null for a call that an earlier replica stored, until a newer one has opened it.
    ADD received_at timestamptz,
    ADD first_psap text,
    ADD provider text,
    ADD routing_step text,
    -- The names of broad bands, for the location that the call came with.
    ADD accuracy text,
    ADD age text,
    -- The first acknowledgement. A transfer does not clear it.
    ADD acknowledged_at timestamptz,
    -- It is a second copy of another call, made as an outage began.
    ADD is_withdrawn boolean NOT NULL DEFAULT false;
CREATE INDEX calls_without_profile ON calls (id) WHERE provider IS NULL;

CREATE TYPE call_profile AS (provider text, routing_step text, accuracy text, age text);

-- `psap` and `provider` are '' where there is none to name.
CREATE TABLE daily_totals (
    day      date NOT NULL,
    psap     text NOT NULL,
    provider text NOT NULL,
    measure  text NOT NULL,
    amount   bigint NOT NULL,
    PRIMARY KEY (day, psap, provider, measure)
);

CREATE TABLE report_settings (
    only_row  boolean PRIMARY KEY DEFAULT true CHECK (only_row),
    time_zone text NOT NULL
);
INSERT INTO report_settings VALUES (true, 'UTC');

CREATE FUNCTION report_time_zone() RETURNS text LANGUAGE plpgsql STABLE AS $$
DECLARE
    chosen text := coalesce((SELECT time_zone FROM report_settings WHERE only_row), 'UTC');
BEGIN
    PERFORM now() AT TIME ZONE chosen;
    RETURN chosen;
EXCEPTION WHEN invalid_parameter_value THEN
    -- After a move to a server that does not know the zone, the purge must go on.
    RETURN 'UTC';
END $$;

CREATE FUNCTION receipt_time(received_at timestamptz, id uuid) RETURNS timestamptz LANGUAGE sql IMMUTABLE AS $$
    -- A call's id starts with the millisecond in which it was received.
    SELECT coalesce(received_at, to_timestamp(('x' || left(id::text, 8) || substr(id::text, 10, 4))::bit(48)::bigint / 1000.0))
$$;

-- Calls of one kind are counted first, and their figures are worked out once. That is several times
-- faster than doing so for each, and writers wait for the purge.
CREATE FUNCTION kind_of_call(c calls, is_over boolean, time_zone text) RETURNS TABLE (
    day date, provider text, first_psap text, last_psap text, routing_step text, accuracy text, age text,
    outcome text, wait_ms bigint
) LANGUAGE sql STABLE AS $$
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

CREATE FUNCTION figures_of_kind(
    first_psap text, last_psap text, routing_step text, accuracy text, age text, outcome text, calls bigint, wait_ms bigint
) RETURNS TABLE (psap text, measure text, amount bigint) LANGUAGE sql IMMUTABLE AS $$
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

CREATE FUNCTION count_deleted_calls() RETURNS trigger LANGUAGE plpgsql AS $$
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
CREATE TRIGGER count_deleted_calls AFTER DELETE ON calls REFERENCING OLD TABLE AS gone
FOR EACH STATEMENT EXECUTE FUNCTION count_deleted_calls();

-- For the first release, which does not set the time itself.
CREATE FUNCTION time_acknowledgement() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    NEW.acknowledged_at := now();
    RETURN NEW;
END $$;
CREATE TRIGGER time_acknowledgement BEFORE UPDATE OF acknowledged ON calls FOR EACH ROW
WHEN (NEW.acknowledged AND NOT OLD.acknowledged AND NEW.acknowledged_at IS NULL)
EXECUTE FUNCTION time_acknowledgement();

-- Look-ups wait here until they are added to the totals, so that no two of them write the same row.
CREATE TABLE look_ups (
    at        timestamptz NOT NULL,
    psap      text NOT NULL,
    interface text NOT NULL,
    is_miss   boolean NOT NULL
);
CREATE INDEX look_ups_by_time ON look_ups (at);

-- Every look-up is audited, whatever its protocol, and also without the database.
-- An earlier replica does not mark the first entry of each, so only its misses count.
CREATE FUNCTION note_look_up() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO look_ups VALUES (NEW.at, coalesce(NEW.counted_for, ''), NEW.interface, NEW.call_id IS NULL);
    RETURN NULL;
END $$;
CREATE TRIGGER note_look_up AFTER INSERT ON audit FOR EACH ROW
WHEN (NEW.counted_for IS NOT NULL OR NEW.action = 'find' AND NEW.call_id IS NULL AND NEW.interface <> 'cli')
EXECUTE FUNCTION note_look_up();

CREATE FUNCTION figures_of_look_up(at timestamptz, interface text, is_miss boolean, time_zone text)
RETURNS TABLE (day date, measure text) LANGUAGE sql STABLE AS $$
    SELECT (at AT TIME ZONE time_zone)::date, measure
    FROM (VALUES ('look_ups', true), ('missed.' || interface, is_miss)) one (measure, applies) WHERE applies
$$;

-- Moves the oldest look-ups to the totals, and returns how many.
CREATE FUNCTION count_look_ups(due timestamptz, batch bigint) RETURNS bigint LANGUAGE plpgsql AS $$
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


-- Writes. Each function gains an argument with one item for each of `batch`, and is otherwise as before.

CREATE FUNCTION start_calls(batch call_start[], profiles call_profile[]) RETURNS boolean[] LANGUAGE plpgsql AS $$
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

CREATE OR REPLACE FUNCTION start_calls(batch call_start[]) RETURNS boolean[] LANGUAGE sql AS $$
    SELECT start_calls(batch, '{}')
$$;

CREATE FUNCTION edit_calls(batch call_edit[], max_fixes integer, people text[]) RETURNS boolean[] LANGUAGE plpgsql AS $$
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

CREATE OR REPLACE FUNCTION edit_calls(batch call_edit[], max_fixes integer) RETURNS boolean[] LANGUAGE sql AS $$
    SELECT edit_calls(batch, max_fixes, '{}')
$$;
