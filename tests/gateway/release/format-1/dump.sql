SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;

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

CREATE FUNCTION public.advance_event_log(new_head bigint) RETURNS void
    LANGUAGE plpgsql
    AS $$
BEGIN
    UPDATE event_log SET head = new_head WHERE only_row AND head <> new_head;
    IF FOUND THEN
        PERFORM pg_notify('pemea_events', new_head::text);
    END IF;
END $$;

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

CREATE FUNCTION public.delete_parts(ids uuid[]) RETURNS void
    LANGUAGE plpgsql
    AS $$
BEGIN
    WITH gone AS (DELETE FROM call_data WHERE call_id = ANY (ids) RETURNING call_id, hashes)
    DELETE FROM call_index WHERE ctid = ANY (ARRAY(
        SELECT (SELECT i.ctid FROM call_index i WHERE i.hash = one AND i.call_id = gone.call_id)
        FROM gone, unnest(hashes) one));
    -- One that is locked is being deleted by another purge, which may be waiting for this one.
    DELETE FROM fixes WHERE ctid = ANY (ARRAY(SELECT ctid FROM fixes WHERE call_id = ANY (ids) FOR UPDATE SKIP LOCKED));
    DELETE FROM errands WHERE call_id = ANY (ids);
END $$;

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

CREATE FUNCTION public.unexpired_calls(at timestamp with time zone) RETURNS TABLE(id uuid, revision integer, key_id bigint, psaps text[], active_at timestamp with time zone, sealed bytea, original bytea, fix_number integer, fix_sealed bytea)
    LANGUAGE sql STABLE
    AS $$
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

SET default_tablespace = '';

SET default_table_access_method = heap;

CREATE TABLE public._sqlx_migrations (
    version bigint NOT NULL,
    description text NOT NULL,
    installed_on timestamp with time zone DEFAULT now() NOT NULL,
    success boolean NOT NULL,
    checksum bytea NOT NULL,
    execution_time bigint NOT NULL
);

CREATE TABLE public.audit (
    id bigint NOT NULL,
    at timestamp with time zone NOT NULL,
    client text NOT NULL,
    interface text NOT NULL,
    action text NOT NULL,
    call_id uuid,
    psap text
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

CREATE TABLE public.calls (
    id uuid NOT NULL,
    revision integer NOT NULL,
    created_seq bigint NOT NULL,
    key_id bigint NOT NULL,
    psaps text[] NOT NULL,
    acknowledged boolean DEFAULT false NOT NULL,
    ended boolean NOT NULL,
    active_at timestamp with time zone NOT NULL,
    expires_at timestamp with time zone NOT NULL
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
    sealed bytea NOT NULL
);

CREATE TABLE public.passes (
    hash bytea NOT NULL,
    is_link boolean NOT NULL,
    certificates bytea[] NOT NULL,
    psaps text[] NOT NULL,
    call_id uuid,
    expires_at timestamp with time zone NOT NULL
);

CREATE TABLE public.query_keys (
    key text NOT NULL,
    psap text NOT NULL,
    call_id uuid NOT NULL,
    subscription text NOT NULL,
    held_until timestamp with time zone NOT NULL,
    rest interval NOT NULL,
    identity_index integer NOT NULL
);

CREATE TABLE public.replicas (
    id uuid NOT NULL,
    key_ids bigint[] NOT NULL,
    sealing bigint NOT NULL,
    running boolean NOT NULL,
    seen_at timestamp with time zone DEFAULT now() NOT NULL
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

INSERT INTO public._sqlx_migrations VALUES (1, 'calls', '2026-12-20 01:12:14.900104+00', true, '\x41695b20e5f43136481b1ce9e1ed6c9f17dad1d4b550f33e6bcb776fe46fe2e3339ba4976dc08e371262a41f23af55ae', 58708897);

INSERT INTO public.audit OVERRIDING SYSTEM VALUE VALUES (1, '2026-12-20 01:12:15.143834+00', 'esrp', 'grpc', 'find', '01a29101-aa01-77b0-8a5a-10791da94572', 'madrid');
INSERT INTO public.audit OVERRIDING SYSTEM VALUE VALUES (2, '2026-12-20 01:12:15.18831+00', 'esrp', 'grpc', 'find', '01a29101-aa3c-7702-83bd-5d3e9685dfde', 'madrid');
INSERT INTO public.audit OVERRIDING SYSTEM VALUE VALUES (3, '2026-12-20 01:12:15.238503+00', 'esrp', 'grpc', 'find', '01a29101-aa66-747f-b69c-31d1fae6e908', 'madrid');
INSERT INTO public.audit OVERRIDING SYSTEM VALUE VALUES (4, '2026-12-20 01:12:15.291233+00', 'esrp', 'grpc', 'find', '01a29101-aa99-71f8-a5be-34192238e436', 'madrid');
INSERT INTO public.audit OVERRIDING SYSTEM VALUE VALUES (5, '2026-12-20 01:12:15.331427+00', 'esrp', 'grpc', 'find', '01a29101-aacd-7134-ad9e-d00a2f2490a3', 'barcelona');
INSERT INTO public.audit OVERRIDING SYSTEM VALUE VALUES (6, '2026-12-20 01:12:15.370169+00', 'esrp', 'grpc', 'find', '01a29101-aaf6-76cd-a2ac-5a53cf43656e', 'madrid');
INSERT INTO public.audit OVERRIDING SYSTEM VALUE VALUES (7, '2026-12-20 01:12:15.43815+00', 'madrid', 'grpc', 'acknowledge', '01a29101-aa01-77b0-8a5a-10791da94572', 'madrid');
INSERT INTO public.audit OVERRIDING SYSTEM VALUE VALUES (8, '2026-12-20 01:12:15.458626+00', 'madrid', 'grpc', 'share', '01a29101-aa3c-7702-83bd-5d3e9685dfde', 'barcelona');
INSERT INTO public.audit OVERRIDING SYSTEM VALUE VALUES (9, '2026-12-20 01:12:15.478885+00', 'madrid', 'grpc', 'transfer', '01a29101-aa66-747f-b69c-31d1fae6e908', 'barcelona');
INSERT INTO public.audit OVERRIDING SYSTEM VALUE VALUES (10, '2026-12-20 01:12:15.498533+00', 'madrid', 'grpc', 'end', '01a29101-aaf6-76cd-a2ac-5a53cf43656e', 'madrid');
INSERT INTO public.audit OVERRIDING SYSTEM VALUE VALUES (11, '2026-12-20 01:12:15.541837+00', 'esrp', 'grpc', 'get_original', '01a29101-aa01-77b0-8a5a-10791da94572', 'madrid');
INSERT INTO public.audit OVERRIDING SYSTEM VALUE VALUES (12, '2026-12-20 01:12:15.560678+00', 'esrp', 'grpc', 'find', '01a29101-aa01-77b0-8a5a-10791da94572', 'madrid');
INSERT INTO public.audit OVERRIDING SYSTEM VALUE VALUES (13, '2026-12-20 01:12:15.574265+00', 'esrp', 'data', 'dereference', '01a29101-aa01-77b0-8a5a-10791da94572', 'madrid');
INSERT INTO public.audit OVERRIDING SYSTEM VALUE VALUES (14, '2026-12-20 01:12:15.586251+00', 'esrp', 'data', 'dereference', '01a29101-aa01-77b0-8a5a-10791da94572', 'madrid');
INSERT INTO public.audit OVERRIDING SYSTEM VALUE VALUES (15, '2026-12-20 01:12:15.59801+00', 'esrp', 'held', 'dereference', '01a29101-aa01-77b0-8a5a-10791da94572', 'madrid');
INSERT INTO public.audit OVERRIDING SYSTEM VALUE VALUES (16, '2026-12-20 01:12:15.623705+00', 'esrp', 'grpc', 'get_original', '01a29101-aa3c-7702-83bd-5d3e9685dfde', 'madrid');
INSERT INTO public.audit OVERRIDING SYSTEM VALUE VALUES (17, '2026-12-20 01:12:15.639461+00', 'esrp', 'grpc', 'find', '01a29101-aa3c-7702-83bd-5d3e9685dfde', 'madrid');
INSERT INTO public.audit OVERRIDING SYSTEM VALUE VALUES (18, '2026-12-20 01:12:15.654496+00', 'esrp', 'data', 'dereference', '01a29101-aa3c-7702-83bd-5d3e9685dfde', 'madrid');
INSERT INTO public.audit OVERRIDING SYSTEM VALUE VALUES (19, '2026-12-20 01:12:15.66624+00', 'esrp', 'data', 'dereference', '01a29101-aa3c-7702-83bd-5d3e9685dfde', 'madrid');
INSERT INTO public.audit OVERRIDING SYSTEM VALUE VALUES (20, '2026-12-20 01:12:15.677793+00', 'esrp', 'held', 'dereference', '01a29101-aa3c-7702-83bd-5d3e9685dfde', 'madrid');
INSERT INTO public.audit OVERRIDING SYSTEM VALUE VALUES (21, '2026-12-20 01:12:15.69225+00', 'esrp', 'grpc', 'get_original', '01a29101-aa66-747f-b69c-31d1fae6e908', 'barcelona');
INSERT INTO public.audit OVERRIDING SYSTEM VALUE VALUES (22, '2026-12-20 01:12:15.708025+00', 'esrp', 'grpc', 'find', '01a29101-aa66-747f-b69c-31d1fae6e908', 'barcelona');
INSERT INTO public.audit OVERRIDING SYSTEM VALUE VALUES (23, '2026-12-20 01:12:15.724016+00', 'esrp', 'data', 'dereference', '01a29101-aa66-747f-b69c-31d1fae6e908', 'barcelona');
INSERT INTO public.audit OVERRIDING SYSTEM VALUE VALUES (24, '2026-12-20 01:12:15.736135+00', 'esrp', 'data', 'dereference', '01a29101-aa66-747f-b69c-31d1fae6e908', 'barcelona');
INSERT INTO public.audit OVERRIDING SYSTEM VALUE VALUES (25, '2026-12-20 01:12:15.748043+00', 'esrp', 'held', 'dereference', '01a29101-aa66-747f-b69c-31d1fae6e908', 'barcelona');
INSERT INTO public.audit OVERRIDING SYSTEM VALUE VALUES (26, '2026-12-20 01:12:15.762189+00', 'esrp', 'grpc', 'get_original', '01a29101-aa99-71f8-a5be-34192238e436', 'madrid');
INSERT INTO public.audit OVERRIDING SYSTEM VALUE VALUES (27, '2026-12-20 01:12:15.780899+00', 'esrp', 'grpc', 'find', '01a29101-aa99-71f8-a5be-34192238e436', 'madrid');
INSERT INTO public.audit OVERRIDING SYSTEM VALUE VALUES (28, '2026-12-20 01:12:15.798228+00', 'esrp', 'data', 'dereference', '01a29101-aa99-71f8-a5be-34192238e436', 'madrid');
INSERT INTO public.audit OVERRIDING SYSTEM VALUE VALUES (29, '2026-12-20 01:12:15.812729+00', 'esrp', 'data', 'dereference', '01a29101-aa99-71f8-a5be-34192238e436', 'madrid');
INSERT INTO public.audit OVERRIDING SYSTEM VALUE VALUES (30, '2026-12-20 01:12:15.827489+00', 'esrp', 'held', 'dereference', '01a29101-aa99-71f8-a5be-34192238e436', 'madrid');
INSERT INTO public.audit OVERRIDING SYSTEM VALUE VALUES (31, '2026-12-20 01:12:15.844404+00', 'esrp', 'grpc', 'get_original', '01a29101-aacd-7134-ad9e-d00a2f2490a3', 'barcelona');
INSERT INTO public.audit OVERRIDING SYSTEM VALUE VALUES (32, '2026-12-20 01:12:15.86156+00', 'esrp', 'grpc', 'find', '01a29101-aacd-7134-ad9e-d00a2f2490a3', 'barcelona');
INSERT INTO public.audit OVERRIDING SYSTEM VALUE VALUES (33, '2026-12-20 01:12:15.876833+00', 'esrp', 'data', 'dereference', '01a29101-aacd-7134-ad9e-d00a2f2490a3', 'barcelona');
INSERT INTO public.audit OVERRIDING SYSTEM VALUE VALUES (34, '2026-12-20 01:12:15.89019+00', 'esrp', 'data', 'dereference', '01a29101-aacd-7134-ad9e-d00a2f2490a3', 'barcelona');
INSERT INTO public.audit OVERRIDING SYSTEM VALUE VALUES (35, '2026-12-20 01:12:15.903351+00', 'esrp', 'held', 'dereference', '01a29101-aacd-7134-ad9e-d00a2f2490a3', 'barcelona');
INSERT INTO public.audit OVERRIDING SYSTEM VALUE VALUES (36, '2026-12-20 01:12:15.918029+00', 'esrp', 'grpc', 'get_original', '01a29101-aaf6-76cd-a2ac-5a53cf43656e', 'madrid');
INSERT INTO public.audit OVERRIDING SYSTEM VALUE VALUES (37, '2026-12-20 01:12:15.933731+00', 'esrp', 'grpc', 'find', '01a29101-aaf6-76cd-a2ac-5a53cf43656e', 'madrid');
INSERT INTO public.audit OVERRIDING SYSTEM VALUE VALUES (38, '2026-12-20 01:12:15.948199+00', 'esrp', 'data', 'dereference', '01a29101-aaf6-76cd-a2ac-5a53cf43656e', 'madrid');
INSERT INTO public.audit OVERRIDING SYSTEM VALUE VALUES (39, '2026-12-20 01:12:15.961295+00', 'esrp', 'data', 'dereference', '01a29101-aaf6-76cd-a2ac-5a53cf43656e', 'madrid');
INSERT INTO public.audit OVERRIDING SYSTEM VALUE VALUES (40, '2026-12-20 01:12:15.974945+00', 'esrp', 'held', 'dereference', '01a29101-aaf6-76cd-a2ac-5a53cf43656e', 'madrid');
INSERT INTO public.audit OVERRIDING SYSTEM VALUE VALUES (41, '2026-12-20 01:12:15.993374+00', 'esrp', 'grpc', 'watch', '01a29101-aa01-77b0-8a5a-10791da94572', 'madrid');
INSERT INTO public.audit OVERRIDING SYSTEM VALUE VALUES (42, '2026-12-20 01:12:15.993385+00', 'esrp', 'grpc', 'watch', '01a29101-aa3c-7702-83bd-5d3e9685dfde', 'madrid');
INSERT INTO public.audit OVERRIDING SYSTEM VALUE VALUES (43, '2026-12-20 01:12:15.993387+00', 'esrp', 'grpc', 'watch', '01a29101-aa66-747f-b69c-31d1fae6e908', 'barcelona');
INSERT INTO public.audit OVERRIDING SYSTEM VALUE VALUES (44, '2026-12-20 01:12:15.993388+00', 'esrp', 'grpc', 'watch', '01a29101-aa99-71f8-a5be-34192238e436', 'madrid');
INSERT INTO public.audit OVERRIDING SYSTEM VALUE VALUES (45, '2026-12-20 01:12:15.99339+00', 'esrp', 'grpc', 'watch', '01a29101-aacd-7134-ad9e-d00a2f2490a3', 'barcelona');
INSERT INTO public.audit OVERRIDING SYSTEM VALUE VALUES (46, '2026-12-20 01:12:15.993393+00', 'esrp', 'grpc', 'watch', '01a29101-aaf6-76cd-a2ac-5a53cf43656e', 'madrid');
INSERT INTO public.audit OVERRIDING SYSTEM VALUE VALUES (47, '2026-12-20 01:12:15.993394+00', 'esrp', 'grpc', 'watch', '01a29101-aa01-77b0-8a5a-10791da94572', 'madrid');
INSERT INTO public.audit OVERRIDING SYSTEM VALUE VALUES (48, '2026-12-20 01:12:15.993396+00', 'esrp', 'grpc', 'watch', '01a29101-aa01-77b0-8a5a-10791da94572', 'madrid');
INSERT INTO public.audit OVERRIDING SYSTEM VALUE VALUES (49, '2026-12-20 01:12:15.993397+00', 'esrp', 'grpc', 'watch', '01a29101-aa01-77b0-8a5a-10791da94572', 'madrid');
INSERT INTO public.audit OVERRIDING SYSTEM VALUE VALUES (50, '2026-12-20 01:12:15.993398+00', 'esrp', 'grpc', 'watch', '01a29101-aa3c-7702-83bd-5d3e9685dfde', 'madrid');
INSERT INTO public.audit OVERRIDING SYSTEM VALUE VALUES (51, '2026-12-20 01:12:15.9934+00', 'esrp', 'grpc', 'watch', '01a29101-aa66-747f-b69c-31d1fae6e908', 'barcelona');
INSERT INTO public.audit OVERRIDING SYSTEM VALUE VALUES (52, '2026-12-20 01:12:15.993401+00', 'esrp', 'grpc', 'watch', '01a29101-aaf6-76cd-a2ac-5a53cf43656e', 'madrid');

INSERT INTO public.call_data VALUES ('01a29101-aa3c-7702-83bd-5d3e9685dfde', '{8ab49918-e0ac-cfe7-c330-b2db25c018dd,722bd899-8204-6dac-244d-095ba53f5655}', '\x0169b8b96e3b33a3061a1466a77f787c22969cab03314a6e2c7ae9174c8c11ea1bce8096884380eb92e9bbd8540284574aa0122588979a6eae5e70d77d2e2c79150fbfe9d1ac5e5a1f66c8e7106a300cf19ae0da3be780eee882ce5ff93032cba5d049954f72fdfef8a09ab866f96b1a91e09b98f03b06390b500b493b8304f6a2d73428b3499db566fa9518510fdd55ad30b08b388e202aca3fe2c49166d57fbcbebd0ad3c11cc7538d98a7ae5864e2702e382698fa5427600dd8f414b29c87dc1d8980d9a28be0c7184cc28b7d47d738fc82d17df4d77cec03d280c3eddf92f2654a54755d21da0bb10ee03d704f84fc35933de85430300798641a618df3add7957efe5d04d643cbd3abead750a9e3a05bfb9558b0e6af97b4d5e2e209534fa04f78546d0ba89961473afbf12cf3ccf00744414191274772c69cb590eadc03063f151858809018d7ae2cb66dd6e188740f9bfe5f910d74945868733d24aeb4cefe5f494b337028c33a52954716b9dc2c3893aec2cf2023fece05e813b36553b133d76949c9b60f4aade40de94b52384823d3a9ffa8012809dc30b22b80eed2d90a051dda53d19ea5171d9a93bad33d526d5572f3b24a566177d69b1057ba76297946af196cb8ecafb454d151069065b103d05a76d6c2fb8446bfa6aeb7378ce65b88df81a9c9d7f6b91d033277b97dd95b1b3dce9147981d080ee9f8b8d415ea769665f0295378c2f475381eaa94d6662efb839cdd995d9e47d8408a43ae19b95e39a4a01254ee6a5b13dc9db901fe4eac813c866c62529d0e4ceff1614c6903250b93752408e18e9e04792821fb5c4e5dc34356d403ec0d714a937759093b77dc33ebf142be4973611a246f0bcd3703f93b287aff42ebbff94acd67410fe35254abc4288ffe5466cd840caea028c208fbe72b1ec35a972b747b4c1e325c240684027385c6a356ca402ec53472784d5bab3c2e2f54b09da6aeb69e6b7ec368d467598de6f23023f37d08668aee9b2bf5c02ae55d11e1f43c0928987e90c86aa3afcf6e611a667efd6a772047f035607804ac7f7d4e242be40f4c4e586d06668a0e7bed7562e96cc514ddfcb90ca0b3bd87b6196f6b840dd458264b529202f7c10bba029cd1a06753136aa29c1c11fbadc2a449bbbd3ae39eff5f09e5eaba970b465b31fc854115866526a87c02342eb2e02158664e6171623a6762908bf10f6f50a72b5b1413f26a65b54f32d7e4b65319e016caa1f4e40fe931bd9d2bfe59eaed985f244ff079721450bce5ed765d978ae520bc2ee7a21d12f6e475463af1f19eb9dd1191335f0b072297df599a2c14570bdd3bab45a506c1d41407af1fd81f44d465cc7e8b37d670fc60a9ddb0b857f8c4a087bbec9ede7c865d229bd57b19a4dce4ce37488f1ecbe4e6beb6efa06bc02232f026279f79bb52e688b4787b9f9c318a434159dd4ab7330c6272babab958277fbbc540fbbaa732cd6f036281111317fd65efc5fdcb1bb195941438cc7824b218551c41c4db81b22504ffbb08b3a4ea0a86d873d655707e7fc0fc538c88e485d268a685a449407776480569b035391caf8cf16df26708a19bc89ece06dacab91a1f061c7c8480830f25aa4f3bf4080c9c0ff37b96dfa7db9d93c2e895e1f8627c31b8ef2e638d116b02b55ffea9ece96613b2750f7f3880256ff9fafa27110c578286bd2ccc85f8b84b6a2e1c59c5bcebd352f8872d290dac38acf64fb06ec9738f3d1d1e685c0c15ceb77f6443a13906554d0a73769c680d7af9dd0476e8eb13ab3039c3da121ec1a3e637d447393dbb04e67891a18bdaf73d93cb4ef9adf531a97a1ff70a02ff7689496a49755dec7f90af1d4d6ecb460986093d6506cded4cba9e55cec71999bccdff4fc9ea6d7f24e0bd394400dfbabebe572b0b2a3b0057a55826779902319b0e0be4fb0c876213dcec74151a7815d3a580412f8319c3319ac65ca7f6018f41fb5238e69c1de803bfda54af1c417fd316bf970f5d254c43f5c75987a21c372265f618b95864dfb912cf5ebfca16fb06c8d96a23e74984d1c2aa52b69f4def787f9ef39063529e6ca0e9489e55af9dbf4e6f9d5ebaf6aa958545c926ad3873ce161f0e786eac3630ad42c5d33a23d0f3b2e5fa5680b5ce27472d204f4c1dad38b171fae9dd6e6ddcec870a457b1948c22df914ad4edcfe50158ae44eab03f4a300d10916f6b807f547610b949eb2e2734a4070add6', '\x01831c9fa5890814d01006cdf5d4ae5bee0609d879241d9a59191e5dd8800fbbd8db969fca73024e59690bf222b9d02c2b7f448803e02bbd7583844a682b71af49d23e8aecff7d64396340dcfcf836ceb0eed3cfdfb68162421b1b26249ff31133308e40ea4a34bb73d3db7291a10c3f087ca473748989db571e168845db5cf731709273e4d0669ae0de17801c36102725f15f5b329bdbd83d38327a72ab764a2f1da570670a127b3635c1465aa6480a5d929232aa40c19203ddcbc38dfd253cebfc713cb242a4d688e7f01472199e7b8557d6c0e78491fffadec9ffb3d9a3f5a0038f83a0160d78e792c8eb1cef516b20d12397f3a02739aac308b0cfd2e60c1ff7138f6ba55c0efd2628d12d6b1725d24326bac01088ae88e41972367058c9fdb7e8eb5f7ca6aa6798944841a4ed18ed1f74fbdbc949139209e49bc716e25bb4cbd68a75a1441491bca103849daffd3c53ccdf76f55e9293d93a54396b7130e401be400f29fdaf4838ab768c408b65a2ea80705b717fc5d482e57dbb9286e3626f81e6eac45898cf3a974133eebf6aae51ecfa19046ea8b96ef93f6e24eec207cdea26b27abf8c2ae18ff7ff3816c2d0f8a7134b951f8e34c59df614f291680c82c7d9c2c855cae22ef595177d49691f347c4c119f7be23abe6b763ad24810f606c3404ee96f36d8f63d06f5cd68da3760d3662d1b1b9cb5b6745d66d3584b93ae5f62634f05b1f033e1db5b8fde48d3ec65fd66f89be20ecb07cf4f3245aa0f59385db28ad4de22b912b333b7a91d1e4c551f8ab800fe9a2e87fcc35b84fd5db9ea67389c4f62f1f0a16a0a3cf80553928d71bda6059973f93e76222c9ba9143306c633554359fca4c2e50c7c576e275d8236821b040af037a8223e21a41a863c96b16df7a2935343c3b24945ad24185808b9188b2f554f6cf389d2cbccb6be5dfdfb5dc751dec8d549a7e097b682bd0f3c9260d841d87b192f7e060c908a63b24387613933a3da08847ed5343deac02a38724eb1587ed764eae1f151c7c31b5a0966b0712cca936b376f21b896b6c1eeb3f4858989252519439b6fd5a70020e7cf1fe5405682a495da8bbe25d4efe1e5de1aec0d2d36ae841080efcc70cf945cadb92b2c6869bcb615160b89489878ed94e959044e48d9c775ce000eb11865749e56439c70bd495bc2aa6aed65583a51243bb857f8aaacb93fe8bd680e18007492f65225898cd0bf5e3df115fddf0f2892004ba2dfef9118299e8b8e0679c14371cea1597cd82b2e5913035e3e86e103b75ba210614907f083de9a16459721b0fb153ef9afcbaecd3b1d8353513f0d3bb1eb8c1df13e605592e896c27520a545cb50d3468e07ed602750b8d0f3e1dde44bfce0eb1d82f16facf439fa67827532b4b2af1c23977d83e7b73de332fa4db4369bd55aea64f5b5fdc4d077cec3ccf65232c53c1bb0a994891f4cb190875e192aef06dc910611ce9ed43165b87bb6b1737ffcfbaaa6e8f9409de050d4344f0ac552e16de401b0aeedc3b55731631959c9e670d952bd3918169ebf319b9dc8cfefef76cf789e3f79257c360067dae63dea167070f02ac535cc24e58d1ef4b745b12d487d88a3358e77b35375c957d9bca00659eed31774f715c8faeac5123065e3f63baea6b2e92c93ab35d4566c42a1fc47b2105f970402e7000fa16de520441d58fdc3d5533f5b4e4b6d9e0d44bc8a11a0b0d1da71e0fd4e1cbee387d74018f232752c3b190e6fe674cd693ff049144e3d8e19e8abbd47c10d896f906fb06b0d0ab2dc902996d73134e0cc2be525751f28b1d5d351ef147947731873cb3cdd34');
INSERT INTO public.call_data VALUES ('01a29101-aa99-71f8-a5be-34192238e436', '{dab1e972-d98b-38a5-66f7-fff66f2a6c3d,a37b9372-a638-d41a-ccc0-016b532f2b5b}', '\x019a250c606a8f8c92a1a420eb1fb03c65448b03ee1065c06a45707b2d289ae033e23fa085158238ed63a794489fbfd87a81185aa0fc96b6ff312c754ea3bcf9ff29d9434e9d79a7e80aec361938c8728953b8ff4466026824e394a8980b2c686eeeb92db0dc073960f025a52c663f13128089c3e433c7958569ca33d3dabc96b19ace18b0944e84d03c67c188daf88dad603b2ddaa7be3a12dbb1ba6dd5e63f2ea83825fd0c3a04e15c1cb01e50926d9058976aa952c85bd508206143bbeee59e9575e70f31d9f4031ab10bca66151dbee91d8107d1748cb4605fa8b80fd01bcf88ef9ece7ce10f57e50dbcf4341f1311d217e2f1c5b55acf095e587f7b3f4f43150ca4bd01ef9527d11f278d5fd86be89344e18bec9c03b2efe324e21f17e9839637c823b97f88cf44c7ddc79fb29bc38bdf8ee26c25379408f531bbbbd3af954052dc0d4ffe8bab1f1e8fd6ca8ddf7ef4dfa7f5a23d03b69049c1aabf1833cc4d9a994baa2f3d092c856bbb5c7a61bc01ff96d20547a9fd8d0037c7f1f852a94707dbc273d83eafe8e39b5892f182c78b1af04fffe0021d750212e4bb064a08ab774cc208f9f86469f3e56b560e89eb0c20e003f1f6d54a4e72eabc172001a0a4833fc4d504e61d6916aae4500db45a03b76dab6509adc894d603414c3acd9507220d15a71535c2b99bbea5c3ba821678001f057662131769bec350c8246e21e98646ad85237fc7742db2946c84f934342ee0e5c3b3ce5859898167e11279cf6c2ad5834e4525939b47c68c374dcb2967a73449b0620ede468a5f085c52b06b7d64152d4f154d26304653e4e989b1dc7afd3bbc9f7b0251fc681ffb89e9edd4f07e55a1be71d001bd3a098a12fc235ef3c11c56c400ea9901d9478c88d2269b3088607fc303f500ccc52c3ebe0de3d82514cec9418a4ac162e00d7c6b79d8e18f8e85628f14c30ea00d1f7e5de72fc212692560721ee519636957c6b4d7d0fdf82f77d05a5e002a92ec141ea5038da288a641ce48504184766b9b0e603f09eaa0de21193512554ecb0334d15d9eca4d2852de28290b17a7f3d632173b319570fa44629d98833fe9323b568a763201ff0b147285fb581d0711b7abc4a382ac7de7231a89e6e3dbbf174b7c646900a7c20d6aa154c447eb0f1fd24690388ab01b960110c710846ad384d7ebc9e6052ff985d8a45568b5fe1ee1fc357537bfa7b8df55ed7105dc70b51c03bf5c5b43bf04961f37f7841e6349b0ff4d8da7020910df27f94a1a0523bcd5eb49f229a0663da2da3d95b1d72a69b14829b30ec10e719c5898f721ef3ce527ffbe49c5ac914316f8e2a7e8453dd50f6f3da5c19dcc2b9c36a77c56e5caee1d83fb70c72cea27aea1a1281e6b20212fe888d1add5d39f94b80d938b103506837ae7c152cfe91a447dd0ff0967e2178c2ea41e4c88fd84b28fb27f4a24f9559e2c643991be4aeebff4f5601be39ad9b4bf1b29e754e23f346dbabfae4b5030961e7d03d6a75cc8685a67c6e7ae5a18c6dca6d27638fc3ad1a5554ee13c7ebced24349acc285f629a0385c4ccd333e9d2fbbe707b64e68e3667acf2a53532522cb78c57615f0bb14d470a825ba64b616b4fa448dec2fdcf2b4cdd711ce6b87f41b2ca54c30cc4ac9a98de55c2dbbbaa5666b7796b92df3f82e6b4e84e893825973692', '\x01bc94e2a3a7a1b824996c811c170f2ecb5aa42de1173e93c85c771a3095a27e09c8263fd1a924e622eeefc8649050fe61665557ff9e703ef672920620e71713a81bdb6d205f0783907ddecf99ada3c10a7793a6e0e0305c85872cbdcacb367a9729e7638ec7818bf7640c1ff70817aba13267ee9f15919470693fbd2283a12ec7ceacec9d2055593663c2e7102263f57d18dee054ebae2b7bfea10d7e51c1e9864f9ee15abc18a95500fbd4c988916db2283d2cc433e3bd91bb10739151f73f818bfa2c18f4367d1f7d9d19b30303528cd68b3b04ab670dd860a86dcaab53511eb77b10e4a0944f81d08f3c305fb151f87f4fadc00485a6bfb4e2c494e76e88acc0f49b1761aa22faded2b398f5f659a9f514a8cf7c7564b6fdecebecac3a5948b4c0245f02f60c792b0f61ddcea37784926313d5e5539185d9c5b1246189404f6f900ea04a53f69e8cc6ffd14d2adc9bc5ad7e8a98f9bfd821e5e10b3aabd437e37eceb0536147d3bb7e772ffc19bb7217f1f2d26c1031033a4e2e632e028eb76d0da0198129017499b9574e058c15f17e29940e553eba872b69cd66b1149cb2a234cc96dcb85a847a1038bca5f25e5a67cce93d0fee5f999bbd52901913fdc4ad0d5ac2dd5200512ea0ccc30a25469a1c53374784628261042a12db50b5054d54d25f49e06c260e9264a67324002bc859e1912c3e5263655fdf5675da634557bce974516cfb8ec1c6ed3e74c27a648c44eaa11fff7aecae95154d2b1b345a74765f2ee986a2fd02cdb5a40a34a76978a6766521f28625b45840686a2d5f149b127524e1190bd5c6bb16982baff75ab29f5bdfc631adf9b16aaf2ab9edcd2b1e516f192d8b7788c955d4ec4db2724c417e449f39f6e2a26a2465da490b12e146a437e9ed73bff7a9aa6060be3bbb9a328edf4b8121bdc781ed0e50e51b6567df7ef206383a494b91b66c3ffc1c4dc718a93fb214d030fc2e80ecfdd79a60b6ef974a5e14ff99551d191357be9fe5f3bfa398ba9d0369913a6214f8370415e38f03aaf59463edd19dfc065bbeed8ed52853d6797859bad3ff0f1bb8aba939c6af087edfbe47bd4d1198388a2b82f5202b89113f19e0319241b95ab35ed05314a8ca6801ff2d6e4dff7232d51e7f434e9446ef4252ac901883d8d0810f92a1d5371e7038d969de990fb7013c4b15fa931c1058d838e760e84e3dbfda17947768bc040ef89d82c4db0e8fcb897808185f1264d52a65d838e8880ba1138d7a045740a4049addfb249a1824902cab20f94ac3ce76419b116f73cefead09a7910250625baaee25e92246270f1991931092fb9c22bc361aefa6e7040337b0fed165dee463ea7f906a83590ecc9ab8971a6c578d6a3cb2238efea65350431d6c0481bbe1');
INSERT INTO public.call_data VALUES ('01a29101-aacd-7134-ad9e-d00a2f2490a3', '{bac131d1-3f4e-df49-29a3-a203544d86ee,49bb9fea-8d5e-bb2a-ecf2-248b52e41f50}', '\x01f2a81e96ad1ebd1d4d670c774e12efe5a80f767eba2588c1d00bd6517734812b5d86efb8c11d75633679eb36fbcd493fb2d0f47e60e02a5ec2047f59781ba579b675a2af72f386830849c8e3c910f758403ae2d8404c293d0b864b080b9744977a9c2af725fa08ba8efa19fe7dcce546793404bb5da020782140f40542e12b05049626dabf708c35732552bf1ff9153dfed5fa4224bc70a5373d0d7ea1077128cd71a683c4c93ae3d0b32a85ec455ff872678b9593eee81279590abeaaa72fde87124c818e14446d5199f881cf830c5c8ecd72e2dcddf492c4a1e68f814ca4e3778e7e73a752797efa9130776639a1713330a6bef410e37791a39d11356800ef2884162c589434360605e0e71c3ff763bb0cf097cf11c2f19a12d729284e6f4fb9a7a980a95ab6c4a39aec8d9d606efdca37b8a4e36441ac4878e901373e3ba6a65dc029330e05a7e726e492cf73493459f95e08310b3db9cad7ef9b6c40f448982ccee5fc5a3ba3d98dcc3fe0313ba5b47895c2c01cc22e94b220f6986784323975423aa8437e9c3332e3c6c21c71160755bfded0235e3e45ed947d123932f7f6ff8124329c634012b41faac9316a7346658ea1f098dc5f5baf666651e26e75c3b512c4269b18a2472a2d95deeeae3ac2899e6dc683d3dd7a2596912acf52f2a8cc3812e2b87c132e95b46da8a0c5a2e9b65d3941c917a35608a9af886d38ddfa45e5d014d5c5874637051280a85b3d3da8a5e388d237bc7789f9af8b45027933e8d19698952e6e8fd0c70563168886d101a2835bc38785191ed26d2846b2f6410104ac3aa0c209ccf66de7cc407d0a0dd44450068d1134065c5d53775d1fa81c3813588c2ef37af6ce4f7f47ce5cd9888d5f5c96cad53b4359548070f3dddfcc96e7914aa5d3614d90abd0fae5da8735e864c3cfb7bfdf8ac5eb865082c42b1e585c39833133374ba7572b4ce271f091773df1f216ad60941a4c99f08048f70bdc97e5a54d6a9fec145470ce63e06c83ca4d1d811a25425eb6db14fe485bf7e4e3b8044c28729dce63ab4ed9bdbb5d410821c761835ddddc204efb5cd956d325aed420992d30211ef446d80d78e5a0f9c388b85ac32a86b6d58092b7ac8efe8a403173800000277a067bc44ab59dc05bd4606cd7fe9e4966f4e4c99b4cbebd78995604c854ab5a1dbc8d7b3dce017fb69b7eee371e16bc83634c15c8f4bb4f039af1c3e217df0e0537ebdfe9db3ccca00cbf34764f3e057783f2f8cc402b513d0d8edff9df620f3facd784a1de7fd129f6f91e6b3e0af2ebcdec9f96cb98ede5d855b0914d04f935a43db71dd57ad652966a657b0b61cef0eecbc02593b33f01a9cd490b4acf6c5d4f275800c8dcb2b1610b915c514345bab1a80cb9e8851ccf253f16ca1d98dc4eef69a3391b3a5783eb15e1bbf31d021f20bbadae0cc9c8fffed38a6034efa289bdff2f1568d933f00d264f07ddf93422516cd3ee82fd92fb957fa996ff3871578b29a160b3e0aa1efce006eba56bbe7c659b569d96c973265de32f432dca394cc63ffc326c7b51f06d7d01e14367b0b3cadf557ebdba814d47b2c317e888d7a8b3c127ddc355293c663a00edc2e48b4ff0a6be52dc907cc54a4c3b7718afa3d8624683ac3a622a67b2ba4d30ba8420964f71b9d46322fd6d50e9f9abef7db96ac78709d52b7f436ae3c144b6ee6dbe3812bf51810b5d8649afce9fc1b5f5e1f1a7414d1cccb013e8adbac36ccee5cf13f8de06ff31b324e4eab0425234616636dade416e21b030753f19257e57fcf371a618d484bf2269e5daeb7f3136643cfd8477175e5c039b3b31f2d586e82a8534b126c445348cd180b637a9ff8e053736e439ca0e583cefa87a72beb6781d3f4d52723826fdd5f1ce2862f7d6cf323ef06b4cb329f78084087ba71b33d474691ffa81f20b8105337589e152075892971cb0d99d3137429188f6a5d496878f963969457d0e6c637270b708502796df68228e9d8485e466c1afdd8c56', '\x019a41e623ed8e6b17c412fcdfb860fd838f48a1d3db90243bd688688d8c1436091a72a08eeb2708d5918c184190e0d9d64f7230fc768c55034c819a3718789f4298e7773651e797a970af159ca0a66ba87941f8a0af1adc8d1cd8e893e15533c1bca9feff7982bca6211203216fc2b6a7bf52c6e6a8985f40335d915cdcc0e7a9d0ded7747383ac7073ec75ed56003eed454db1b6bf89b1d4e2246b13ae4c7871c15ea558b6137a956a977eb7698572a7661ced05d82defcb08e18d73b084e39f5333016b6844910bfcb813bfb407ef320764cb2559e78f78cf0fada49cbfdc16d9da2e34407d2987370145cb46a4c2dfde01f138639ccc5492d5386af5598db9fc90467ce269edea31dc3f93b1d893f8ad761760d9d13cd4b33024dec8f6202fade5ff8d433fedfa57941d8dd65ea8822843ed4114acd921cc46e229f52da56039a3529c40adbe939d5e77f5907230d513b1cf7635ca9681618970748c849ea3b3fbe10e7a6ad42da2bc154348bf3d8edb67086205b5ca840beefcd9390bbd7e5621c5ea1f27f3f4e330fb94e07c42d9ac4eafbbbcbdec2f9530b3913a4f722119a45688350b138c53ec21a7800501a57557c2043bf769d7b28fbe83b8a17c7979e7b4a4583ee00aab739e4e90530621dd76c3a6952edbe2fa784a4d34e65d480079a954195ecd6e288c2c73c12ebffee894a850bfa62a6bd4b0b65b2084b1fcef6612a96907cdcabebeca4b6d78967396c0526b23377bc2c0469b92c3399ae1ce33783f546b0d42017775bf4f5fae26de4ef1b4e7eb206bf29bdc02d49325b011facef781030acde86b3f0feb983cdffa85b63e380c434c430e8c944dacb41e2b10dd4bf1ff9b41d61ce42fd993ecdf1b17b9c9782b7f3bd1a85a0ad09b4c10e86a8069ffab09373f1733da55bcfed26799641579dee6008f229a74af382823c339deb7bcb6d10bb402dea696b441181955f3caaa6d216125f815fc137e71148b5bdeb89c003e0e9b60f969d668b2f37d086d14df2de1edf1715fdec72825122b92cd7b0827c18af1adaa913cfe9e6336c9c6aa9586652a3fc5312f48866209d51a23c1e5b4d48cea71def03d2d660731066f5cddf4199b9b4e18c8ad3e969073292e60d198ce5e0e41d2ca5e0744325a1a74beaf5277445f1b461a2ed948e001cfd979de015fa14ff6952851ab0a92c648aaedd6e8733ebd5fea39d4a89ef6a04ab606a7ab61462ae5f7e2f11ebef08f13628d3f8601081bddfa5a749c8af884233dabf5caf3eac1b57082361992c2cf91d1ac3f91f1a256e63efc0d25f6d1f495d672e9df541a2823b80d55529cb919394fc4fb2cf84ec554c193da2b99850c71cb28c6e1746185b355497d81d1af56777ac9de12f9a6052cc37b49a16ec9062bd8d450f553030319c78c67378b70d46e741258fdf130af36a1cf82a66b9d1cdac7648387d3d18e90cfe7ca789a65f43589e35a4f6c4826d0f3b7a0dfdb07b9e96cf4fad8b808e24d669ac5e9e9361aadd8686038b23e1bb176be3be8355cd23cafddae5b6f9bfe659c70ad7f73fed367f11ae7cb05a2ebf2524a2102');
INSERT INTO public.call_data VALUES ('01a29101-aa01-77b0-8a5a-10791da94572', '{99598ccb-3d5a-5ccf-ca5e-c0c428e93d90,822968d0-6266-04ed-6fdc-5b05ec19a108}', '\x01e0c690af5ac90a7280cdfce675491d0bfbf2c4f4737d24dd3417fb2e9f3a729b798abf95c96c59a03aa2f1afadd7e6b8956254c915faf956110a3ed5eafe955c48f398388264433600a4deeea60bd68389b5333071fc48e7d07996d502c4efe7af13ef2a1b9e95bc9acec00694331e2f635c3f61b3b913c9ec0cf74defac035cbc6584ffb68a9bd03bed2ecd7d44c453e50c2afba9916f9396ac4dbca0198b9c99039ac3b126f798c20e5a40e86d6fce4671de2c645ddf5b3d7a60bf7c307fbde373b70cbc9fa32f259a9e3554dc5212df599369825e962028e7999be551ebfd7c5fdffeb84d55f908c4de754e60aba9540ad88e7d7d543091d893906b27663e0cee8787e88c7d4c54d7d7ed1e0b220f9d86c983de49ba0baf74fe5740d8745c992eb4630912d1a50b20cd36a561272b24480cf757e14e7fe727c5203006e34d979648c920e492400cbdd1c139591e9640aa38dc44454463f827558338d3d474165bdabc83ff105c450a63d61aeddb3c24fa958f27f37be7ea8eedbe9fcf5eeb884b0450f8b96829e21f29c1b5aa53f16732837e39906ea0d9040ec7be38ebbf219079c67a75f6b60e7c38f83868e7017b6c9ad010ceda73d056ff21ccc84cbbaaa19063ee66fe94a36ef519a09a07a64f87dedef4607a015a52344292c13884126ae5a5c0f624af8620476c08bdcb715ed67c9ab973818b44d4cb4b28f4de03d8b1c04ec12355893c56ef077dbeeb5e284480f00a779a7e582b402a03876e38070eae22d01625cf1ba405f41828c760477b04c7b19b52097ccce4bedff52d522f2dfdccb97dfbdcbf3008dc20f20f6bdb845ec1c6eced789153f8ca7cd9707e003bfc94ef5a45c28912b8ca8d76b78e8f1e5a6f5b9662bfeb59b334023cb36ca31d693132c4dc27923c895d12a6366c25320637a5108f353bbc1336123436ae0d0e43d31a1accf428cad562d71d06de67a0d39c803509d2dda9b4ae60a6d31e0f5338c94c06c97b1213b2b0d16284304f17f87fe749d0be4e42101d106740bcd3c8d4f611149169564b6a2d6189c0d4525284f2726456ca4c78dc158c2f27fe2d8bb299342a0fe6c64f3e885dab6d18bad7805fb6a1f3f33e0f159b27ca14d83eb16e5ed02bb3bc2f5a426bf2f6fac128b859e5cf928c9e227d3f9e1431a5b0af73795e8abc68d1cd4fe3050373960c6ced0144a60aca233489687a9d8d588ac21fc19a427647f857e35bf056729ab515dc6d1a5eb4641a333a2cc99ee0bcd5ec9d2989173ba7a4994898d7c5bfb0d3e53cc61a9dbea4bae2a3c862670de8a5c8cb4d070a649bb6e827dafb753cd58b4b9799586f40db408d7a175940ccc0efea89770c4eee278f594228ab1f6a90a71fd3731c8fd078369fa51dd31f28b860a95de5a2094d698dcd98482cc7eaa6b782d0a4edf48747f2f367fa891a2ed7cc17f76ebb693761a859ac943da7958b4ee3baf7ca3cb8e2258941b4c52234238b1099f04cbc5eecb7ed3e13182a7176e9ac3ecb43eadb819f731aba14da36872335016c20f4c6d40f5013bb8da8fd118fc64352ae504882afc4cf5e2f3cc68b19fa491f7b86fd807a7dd04988066b23635bee17f96fd2afa6c9a53ffaa82d3697a22d361de62e72735cd60875d930cfc2d429f7d4f3f42a36799b099d9539a6cb3b27c37855317d19e4f1b43a390ad33ddcd20faff0af9524e67646acac2fc47fb189abdf71136ccfa5c2385f85b85ee45d055ddd8579cfc4bfab5300bfbeeb618eace0e5b191bb5c97fd458d7715bd55b720afa5a22a50e6c4870777f114852e9bedd2ca5be359e99cbb361cb0334261e0c7ddd739533b8da9597c67fa7b40bf14ffa88c7bd3485ddb0b4e1fa1a7f2435e0033649da70386aef6d843f2ec834ba0eddaf8ba01acf72a5e89b41ae3fd8c4d3beb4dc8e814789b24b3b907dd1a197bee3de1c800ba42263e98c22abc0069dbfac08463de601ae92feeae1f3e3208dbf8e021d2f07e2968e14fcb2cbfc9b6848d9e5aaad100910d13829d1f1a6f63ac3e18e6ebc7ba3a37d2289ecbd2804814db1a7018d0f919bbd6f6d62880d05add14d4cc25b7b573d8bd84eb9ead41', '\x01e1abc6ed3281fc15b778a42d42100eea9ed7b4a23f40645cdd3dc6a45a6d93cf5477bdbb03c2fc7fd70f3740128ac4865beb740e6f243442d2cf230db02fbfd6c72e3496e3f9b4c0303647613abc0b8147c4ab5c1f1f893552da606bfb37d59ba922bc6bdc65d3732874d7affb58ad237b626515a721a646b92b5461a8044027bfffee5ff9eb0bb90e9d72c71f0f227e853c9c6a55915b484846644bd84d52e6117e7044df4718051cd78ee33fb3bf5eb6951598f1b4e336238940decee72af326a1722b91291808e08e30a550d5df6f12bb406722c3e3bd7460e21c9dcce32e2849656f04df0fe3fe3824182bfe81e399fd6dbf149e9ae4273988be9ce96c8d051ce39052f34cd3360d5db4a31219b7e36da30f2158cb7dd9dac2683dd5dbe7e1fdc1b5ab124ec116796dcd27aa488df86bf945f6371e9308abbd5bd1f131c9a03563b060b0d638de20992ca2836c670046b07d8b6965306823b9751954f550431e4fce3c807f53bd06412613696bc282f3e60f0f342e9be910aac840a70bbab1f18abfbc04beecae2bade1440e0e3abb0ca6f0e1576494c05ed5441122b83a6a2617cd69229c5ca5d2abd87482c429c246d5205def0ff483b18c70a9e6d51cf6c4f33de4bfb20366c666d60dec332e96bd2089a4ae09dc2a4dd817fc63dbe16b5739042ecb3d29dcb183ae3816c1bc4e68fd7b8944cf095669ef9b3ea87f33b404146c472078bc9f548908fd77f3babfa5e58adf4a942f8bc287394c766456a330933cce16e7b6569dd0ed60a110715c386be2321515425649b80875b39f76f1b3dcea4bfb6ddd2636392b07fff2124e27ca7978d7e4479665333579f2f508c9226f67123a7059ab2de3fb4e2f553386252aca3e9f469a52b83c4b976c06068fee32bdd5a49e6d57c47ba38e751f59ecd60996c59570c17cba60dc32ff72b8cda9dc52a16721146a06c503412974fc348f9256ddf16c4bbe16c25631234b21a5dcf6509942521a34aa776d636ec410a053d30665a3860ffa717794f68ebfc07e43cb51d8e88237338ddf9d1e25aefe00ce9e136830f9f3638a0d916a0009de16c6e63cac3f61273b6462a9b913584a04af08c542e1fa180481a1aab30d488af4c5a425b98cd84a81f7802cb1b49685199a2446f664257c41785bbebe187bc772f1a207f0cd02ea8e01ca7180e9586b3068c01407e01e30fcd97127825cb5b9a054c4866d549a81bd4b933cf013fa0362123e0b6e90249313b7ac63519154b3c9dedf1032bf7a69f9d22e00810c8ac917be624e48686111facc16aeb8d88a825fd38315ed121e6fc6a2dd52e521c9e8e0e47864b97e81477d36b189da97a97a36ce7e7f6a90243a669bfacc95ff861b7fccf7213a22760726a539a9bf3fcb973eedc429c2883bbaf65b0df52b055e44202ceea31264cdc32986ca109f03519d485c2ae40a1a7d397d3914cbed1c1732973f75e75b5aaedb22354e3c1c766cd6072d6b3727be0fdc36c253f513d61c887ba035e8b29387297082e0f060e99bd8d5773573726c46e40618cc6336ae9e03cc3d7a562f6e163c8903adc283fd7dcd1b0f0f25092b913f71828f2c0316b6');
INSERT INTO public.call_data VALUES ('01a29101-aa66-747f-b69c-31d1fae6e908', '{131c0a20-9458-b3c0-de87-7d703c94979b,e88f2b91-1964-bf3c-8c3c-7d4d0e49808e}', '\x010837b336d3d86c0d9faa3dfcf8aa98d863d62fc4f84b8719e0c84edeea9dd979c640d8cf229e51044ccc0442e9b55ae5a3fef40aa8ffa1d82278ff2dda23e0cce1a593ebc7d9aeb48474dfb3d5f129f926b65833244df83d652185637b18a8961a9ea819e47b05ca0ce12e28166ffafd8111e309f2f9b84611a5dce843243b5ec273e27047c208cb3690200fe00b9d974214cfe3e9bbe02eab931b2a39345e209afce0e7c6abfad15a2cca32b0d7f7039f3044bf70a57cd17be9e473b1706f5e9e751274eb0ce2898a51f7c076a551a57cab8adc42213b99c10719ed266b4c129c03104c9111f869d70d30845a4c2e29fca32c4519b90bb0a4d6e2997585b58c16e7ac07a1d67d9657283e1d960bd9a8d6181eaac78cf964bf32f653113302213788de6c9b4779c4dfbf7df69ff2c59cb11cc0927ff87154cee5f0680064f6a2a3dde961f844815c3a98d483cc900dcb9276645a257d6eaa218934c7ae0a91ef2b00632ab736fb17ba067107998f295c8fe34b62e9f90e8c1cde03ee0bbda90b9a41ec576e059dbd218523d2033a84e504f81338fb72e6ebc72ea8449c5fdd7c5b5d6a7143ab65482cf2abf131e097b465cd6348a3c71c68ffd00162eda257417997a341d58e9b282a0a85d4c6b64bea26d3444420396cf8b8184899cf4dc80bd9c9a975db7c78fef504c773291f26b74e7d9b93df29513a3866d1621e970d177cdcc919466712781ac00a45c71fcc3090570e6f73a8511f0a1f804423b53c0eb15dbfb41c1969efe0b6362fcec7c3700c027d0813d571a01d3ca136efdc9889631b80a7743c10283c59b9ff59f3309137079fa68dbd99ece7b17ed5740fa6c83ff51fbc9b1d579427e4a137f32e7b941a18c04c6fade5e64e5bd49865ff5c08a8637c77400e1c16c15875ce0234b7b77e775c5a9ae381f3b3ea14088fddf331795900ca54e1ea49c27715c286be5b081873f683765d349308095b3a2227f04b5bd42ba54098089a5d5e3fca9646ae54ac02e9e1664436b204f69d2a3ad004219f9a10ace0be6085d43ccd59428c2d1b8b0eb9d8039c2dd3a3fb6df311953b1a233e1deb5e632c514018c114484f2130cb3db1a5a55cd04281a9f44ded8362e8b32fc382e7a67db332b78dbe3c23149e9323388eefb88cb35abdc9ba2d2e0522bafd55b2be1c4aea8ac38079312949a925cd4c97b2d1cacc9671320f7dea3ae5d3b6e6bc03766f04633e22ec089111b9a3e49365c72c4eea3143ea1f0c2a595ec4cca38a7b9d2d78f5e597170843a36687d87bd9e1bd1b4de1bbaa766813be4587362abda4718917dc5102bed993e5402064ef5d2c2b0ad2f17677c43a0b281ecf4c5d23f7a4c95389ef837a07f2384f4921f08f5abf1cc8a068cf8cb89544a40226a0797120a3139e78565df3780bb5550e1c7c2f27f9e4402b15fa974eb3abfff7d0ec9c051db69ce796c16bbccdc950d27af556897de6e4ef1a40af4ed10fab1b136fc30d311da18622c7e8bea670678551e5af8e0088aa78a369b0bf83eb4547ed42eefe324f5eacf9a4afc41237b7965314c44c7455cc14a0fd505d3ac40a667be33fc0406783e1d9e977f66886c9bbc18484b545b8e4fc0614abc92258ac7573b77eb1761ba10dfa58e99fff9aeed823b6ef1d540de63303ded55d2d86bc6e756a90279343b55396190aefc6597621b9dbc5116b998322b184651aa48a587684bd5d642e0f11b7bbae11aee35c73a9d99bea930b41dd94d4ada51e2cc4e22fcbe7bfcc4cc544244a01c2e7f3f20fd5e19d871feabb29ef807b5fd12fe239fd13bb465fec0a0b52e997fb175093e2cff40dd3711a02c1673b018947bc1542900eafc2a10a8d2ea9fb5381dc78e7460632df922160e70959697f63380a684c7958dfa448fa38c3f860ba85fb606a5359799f22cacd751088cebbf5175dbf0aaffc2c2bff621239f091bd40f5bfb790b2a1dc40e981d175fee88c5454fb66b84845b7f32868517fb5122b8734aef61959c0b861d947ea73cf1f3e055a6514d546', '\x01248e3b69456835f672ede5f43f6a515432b2ed0d0b13e2294de15ef2a1cd01f506e02cc90c4392014d44da3046a66e8197d846067d50a79a4d4d208d75a8fa9f3af39995f1566f262591780d244b5f450ea73f87146df35ef1ee4a9a8c06c28e17a067d552715a0cc276d9fab645f3b39d01c2e96c6298ea4d20730f5e6126ebf89b069292660fde584bc9adf80c49debe1e24b4a921ee35b76f317e88040f6562f82327736fba877348c6220d2f73317eb3a02af4c6d4b9a7eec10df28268efc1233d59f28b5e182b5cb08933d9f730b31e7e7d5c1b42e84c32e8033d6aedcff6a4e6f6675eb7eaa300c44f02538ad16a6f6361e8432692bf8fd4c0288f2f91730ba79dec58f6821c4236db04efb88f9bb6af0a0455cf6e0b959948d561203beaaafaf18ed6e3b62c35bf293c5442fe16fe9c2f80e74526eed2f32a931a25927aff2c5df419cf6c1291629d405c932907e50f7e827406ec92841da329421b80a095700157edf3207c49da532f4792b085c86f5b1cb1275c947044cc991820578a72c16e97091eca054769807f5a05247cb7a605a4451c809dfa75a0c02c9070f5e34f105ed2640adaa8fef94f46bd6a61dd75513f79bfe3c6870dfc722345533f8e677765a55df5ebfe19b77877ec452ba42d467e7ce671f12bde9df970617d4e574631908500be6170179e16745ffe7c944a403a4f15d59c0ee6d9d0cdfde62dd0cca6adda32d484a57536021aa962623a6e24861f9e6b0c69a7772b6f06d362b3416631a57d97ba755f1c05e18c0ff6f360e8a06b2dd4d6b1c344d4a62f3a5d5c9e53413b6662e55e8ec700cb19d1b64c17d5bd042f038557a82e3764bb44910ac331256d9df161420e8ef8b18cc2fc0bcbcf6c0d426ad68b10e90f0134105840fe589962a900d02e08ed9915478ca0ea266bddca18a224d09ca95dddaa8c2a4be1cfcd37d72ea8922cf46477a13c7779e42255cfe2249e808d5161603a11a0e855bb2e2a004deb5ac0b504d9004bf761d790ef4e59cba60fa8af658b0da4f644d393fb50b2a24814b557f7b405ef00af71af4f6c31a66a84081fb389682a436becdecee6abbc7d2b557f7fdb5ad8efd9813f1df08a5846f0791fded8be108d2a8be9cd9e4da888793027ddd973a07d74218befcb29a9035e2deacbc313153f51458e0203a72f2e781f86d21f313e5a09dddbf89fc3b50dc16fd72119db34ea0d4df3343522a2a09f4c0e5f57e7763dc489c831c35ea5887bd4340b841656bd5ff08afb73106a83866415702dc54688dd440a89b3a4d15255c2a2a73b33b9ae6fb78a3130eae7f680b9976af0a80223e4b9bc45e8e2a1b58c7dde56113a5259133e6c3e27d58555ac5fc466161615f65185860a6a2ffbaaed6bab820ae49aa3dae1986f4e6ec5fe028269e41e3d200a95ef09d321318fa379746a654961cdb7887630bb1e38a6b7ad801baf8da3858bb243b7beb61852e16ccecc21b97377e1837390e6b561b46b15916e707c805144a32a860cedb93672d1ed5d8f24d687e4191e10aecd54353668e0a1');
INSERT INTO public.call_data VALUES ('01a29101-aaf6-76cd-a2ac-5a53cf43656e', '{fc26c109-3e6a-66af-77a6-12f1a1bc9ad7,68ecaaaf-6c76-9fdc-12b2-90711d0a3190}', '\x0138f7e041a8d94523b7391e00d18f9653d294a5a9fffe1c3d408821ce174b6ea50bbba3151f3c0f9b4be8c3c64a09b3a476d7509a8a4c0fdd97fa2742eda0319eb771598562f4790f635026272c638f8222cdea65fef041175eb59ff2b1cfe16c6abd8824a58f2a68dfa1a45eaca1e193064abcdc28f161f708fea909920157b6e309039fdd36c5e7e311b32cc07898f153ee3c08a691045321b3f53a4af61a2cce57453ad35526e468521197e54d536d3c1c94410e47e3dc7b66a53c93784b0677ed75364af55dccd449638d7769d62895eee7a1a34e643b2d76f5adfb29a0c44096eebe3876277af681eebd2821c5ff1789759f2a66902cdf601ad33e3de0f1cef169ac228b0631cb80ccead3df8a07b42ab1dc5559406ff3ec07242ab8511c37ab96948b7037839fbe741916b2ebc324bddf68b5518b2518db6360fd6cacd5783a1e84b1a639de2ca56cf5dcb2c4d12268d0e82c045cbf9430f11c8a940782f7e34db269dc0de444e753190fc1be6dd7cb4f85b39db660f75fce6dfe17616fd3d80c947313dbc61d0440c69da07b869fe7bd60d41d9fc98e23f1be81b6938fb76c3563213c45585429b148cc2d96088dcde4d2df7bf6c47e116e0dfcb112bb46213137cd8086bdfd01758953133f62006739260d4df1287479b6edb5c63637b22e314c9e8a12e013db167e8440405f8cbd356f94ca2f7c83a8aecbf5e9f60bc52d92b59d7d4278dda56058c40741805bdb68d14cb73425fbb6b7806fa18839be960f7d1c90c42e771d2bd088241bfde8af2a1fdb0219c61dc48bdf1decea8d7a0182db80a3971b08c7b5426c4f18fe2e61b20b488df2630d9647980a327332a0f26ce754f37dd35cbdc7882878618db43405577d4e77871d32b26dd4d5834ffdc773714e2db51c6302c18b54519f46a92425e34242689210eeff2242e6637c92c2ba6ecd9c76695137e3f16063752b8428e023639d55cb38e3091d924322aedfb3a410375b219aa132f8d3c2736a67601afbc2398b927512eb41113d9bfb789ff2d4cbc6ec582f5cc85a2274973733c1725f47b54dde0d6e61a8fc7aaa5a30c560880da51b0bc54a655e24e1748ad3d8470ed47d8b4c329e13e2d40847554c06a2652c7ac59660f85cf7539bc1c36e2a7b12915d3d4e043e1bda7bfc930cff1c0c83f826afc1abdb5b0cb81b4012c65457a530ef4ba99b69368eb7c09486292975152747c2f2678283a5dc0343dbd549dff917b3bf9abe08626f2522f37fb33a738c7500aa920366fb75c1017315a1b65fe00624167b9017082939bd5da0c0722c25676b4529f65da3abb40636c349a807a4baf7aaf54e86e2cc72568bd2ed280c994e5b7aa82dd9034e517c7a2af9c5f943537108d283a7c274f91473ce25a96612f8178c6a986b76b70ffa9ce44b177ea50756f013b61c272115ec57845973e21cbf747768c6f0f70611df8edf153340b3f13c08f695b6c0f54bbe7723de6b35ad1bc32f14fc4654bb5839464c35afa15f50dabbaf76acf818af4d02ed506102719b2b9e5350263f129d0e147ed7dc89b3a42a21a03851086ebc371afed908fe4e59b45092197fbaffb193907f925c5ab16ce8d06a82d4b25a53e78f75438e017f3f02ceb44bf400db90b785003dc8b01bdbb6dd52c281b733d8bbde49c34d016f7052bd9119b3673a06078a87c9c6cc153164a8577a7935cb8349074259a75fd3deee5c87595064520be089bf8290a795071ee318c44dbdcf7acac1e69292ab861cda140e00b23caa902fb79140e88f2ebe8c5181800a6779e0daa40de967422dc2329873952af74af970fec110054a3dd7ff0a5c37b6799c6c79c73ac1983b1651b779dac175c6fd3cafd275cae9e9668c19fd670c94c017eae619522eef22fbbc2e8af29be046ad3a0cb7b8b1110552c7dfa8a3eafe52c8cf7ee6fe6831dcec45fe21c47602bfefbe62458f27e9219962fcdc16942ec854957e270c6d83420677fb086a34ef2fbe21dcf32cf643067283c5f915cd0da083094ca4ddd45901bbddefae609b5a090618d7445ca5035dccc8e76a42e1b103fda55bbc2cd320522fbd309c6815d61035', '\x0117a26a35cde7c9345051268dd4ca04af9d3219759c2b50b7c418795a7d44df9cf8b624c64421fc693afb2161c73643ab7ca5e01db31f0df25d37749bc6e7153f1b8ddf458d0721d74a4c79eeeaefba6585773e5967025580415bb6e9cece3fd5660e072f1096dee0908bd9b9f7201dd77f32c6dc43c42f04947677fb37dfdddf1da9462e58c20d434baf8243eaf78aee9c8289b450189292855d8caea75c09ec7fe8e0420195f9d25df6a4c0d3a10ad0d683b431f03f011b54eb793fc2cb4f677a6d981cec207ec8ebead3a2d60257aa3d70613dc0e302c99ea0180f81c238cd1ccda867703ab72d202c960bd32a37b09dd55abbcf58aae9f55cb7934629754f8e33f071bce82c10dfc9de3fc2cb03212b3dc162ecd6d503bf0097389dc3367dd0b41a2c3d1b55a0f4eea306d3c68c413b5a74bb2c594e98e0a4e886efc031627a48fcd2c0774cc75d3123e9da7666c8683fd7ccd1d7ab17da98afcd75a714724bb30f68e1965347c418e1d270e1cd21c281c9726e31aff65cadbad9b4692584b4052dde0fbdf6e2d406a1895c0ece59a8891b4758ba713c44f1fdef5ddc9db8473c523d24d1972421dbca5aad8b9f794073969492a0d53b8cb042b5083247348c6002480bdf229ba11ca62755d7966176d2e5db88fbb60689c25acdb061591dd92764733aec70d1baac6543c0c6558c46d9ad503a760dea52a9a285858333a0f3e78575300c325a64c76099176443b825e5c79f361658885a506d67f048b34574de88762e582b815e59573714639fccfaa5ab2775a514360860eca657aff7ac1e9d280e2a7e2c0443eab245ae573e4b21b5a5dd210c13d2ed7f3586245071c4b951f7ba22fea131fa28a4bb62f7ddd153abbdf45be365265c5d2d9fe401b7ee7fa4b7e74a9a23c7b61154ee5fb4b170006b708f3f2971b1e722a81740198034fecbe0b43bc9ba38dc2dce0896750a15fa7e700afa611c12f5ebf310e58f36820905e2ebcfdfe78cadd9359fa1f1044fcb32533df6ffd0bdcc3d3d0f7ff7ca70853bc3be926c1ce27a04eda9a0d3a5ecc2b01eb3de62e7dd49387b01c6128d5aae3c78f49e0a96abc0c7bbe9bcc4f6211ba83bee978f380afaf4814a675c77901837c9188eae226d17c1c82d8a6e1d745884693353928406c9c3d5f2066c25810fb4abda33aac20131bcf7bac633325aa30dd3b1fba32128742ea37fb303625c3ba377df0047ff8a7cb74aeb934f7422e8ba9c07f46fc5aadb9eee0694b8c31e1ec3d0ed4a11a62fcf876e018ff28cb85b56d93c34eea2fa75de9f900d2a774394428fb72ea6dfebc7debd8264792949ccfee76641eab96aaacc4e0e91d6073c5b983c1d2d437431b2860696dece74f3f3aff2b5bfee9bd9ce99c709d6456dcda3337ea765e146f88e7c3044914caf7eedcba407a68d8ddce2b51e2d19b388653359723c43e0c0df7951cffb346f0429fd2e8f6a3cabe0aa1d829b35dab57efa94bcbbd7ca63d08dd6c0a814ab51e041077e9cc87536825e1d61fed6e2d470a2bb9b6ca52ef7729dcd3a86a950031c70f35da4f2436cf0c377abcdbc47054c366f92bc684f17e71c01e46d7c6c427d');

INSERT INTO public.call_index VALUES ('99598ccb-3d5a-5ccf-ca5e-c0c428e93d90', '01a29101-aa01-77b0-8a5a-10791da94572');
INSERT INTO public.call_index VALUES ('822968d0-6266-04ed-6fdc-5b05ec19a108', '01a29101-aa01-77b0-8a5a-10791da94572');
INSERT INTO public.call_index VALUES ('8ab49918-e0ac-cfe7-c330-b2db25c018dd', '01a29101-aa3c-7702-83bd-5d3e9685dfde');
INSERT INTO public.call_index VALUES ('722bd899-8204-6dac-244d-095ba53f5655', '01a29101-aa3c-7702-83bd-5d3e9685dfde');
INSERT INTO public.call_index VALUES ('131c0a20-9458-b3c0-de87-7d703c94979b', '01a29101-aa66-747f-b69c-31d1fae6e908');
INSERT INTO public.call_index VALUES ('e88f2b91-1964-bf3c-8c3c-7d4d0e49808e', '01a29101-aa66-747f-b69c-31d1fae6e908');
INSERT INTO public.call_index VALUES ('dab1e972-d98b-38a5-66f7-fff66f2a6c3d', '01a29101-aa99-71f8-a5be-34192238e436');
INSERT INTO public.call_index VALUES ('a37b9372-a638-d41a-ccc0-016b532f2b5b', '01a29101-aa99-71f8-a5be-34192238e436');
INSERT INTO public.call_index VALUES ('bac131d1-3f4e-df49-29a3-a203544d86ee', '01a29101-aacd-7134-ad9e-d00a2f2490a3');
INSERT INTO public.call_index VALUES ('49bb9fea-8d5e-bb2a-ecf2-248b52e41f50', '01a29101-aacd-7134-ad9e-d00a2f2490a3');
INSERT INTO public.call_index VALUES ('fc26c109-3e6a-66af-77a6-12f1a1bc9ad7', '01a29101-aaf6-76cd-a2ac-5a53cf43656e');
INSERT INTO public.call_index VALUES ('68ecaaaf-6c76-9fdc-12b2-90711d0a3190', '01a29101-aaf6-76cd-a2ac-5a53cf43656e');

INSERT INTO public.calls VALUES ('01a29101-aa99-71f8-a5be-34192238e436', 1, 4, 3804990843136204575, '{madrid}', false, false, '2026-12-20 01:12:15.256786+00', '2099-01-01 00:00:00+00');
INSERT INTO public.calls VALUES ('01a29101-aacd-7134-ad9e-d00a2f2490a3', 1, 5, 3804990843136204575, '{barcelona}', false, false, '2026-12-20 01:12:15.307961+00', '2099-01-01 00:00:00+00');
INSERT INTO public.calls VALUES ('01a29101-aa01-77b0-8a5a-10791da94572', 4, 1, 3804990843136204575, '{madrid}', true, false, '2026-12-20 01:12:15.41844+00', '2099-01-01 00:00:00+00');
INSERT INTO public.calls VALUES ('01a29101-aa3c-7702-83bd-5d3e9685dfde', 2, 2, 3804990843136204575, '{madrid,barcelona}', false, false, '2026-12-20 01:12:15.162675+00', '2099-01-01 00:00:00+00');
INSERT INTO public.calls VALUES ('01a29101-aa66-747f-b69c-31d1fae6e908', 2, 3, 3804990843136204575, '{barcelona}', false, false, '2026-12-20 01:12:15.204896+00', '2099-01-01 00:00:00+00');
INSERT INTO public.calls VALUES ('01a29101-aaf6-76cd-a2ac-5a53cf43656e', 2, 6, 3804990843136204575, '{madrid}', false, true, '2026-12-20 01:12:15.349169+00', '2099-01-01 00:00:00+00');

INSERT INTO public.event_log VALUES (true, '5c78c6ed-8911-48d3-b79d-a381867de8bc', 12, 0);

INSERT INTO public.events VALUES (1, '2026-12-20 01:12:15.103922+00', 'created', '01a29101-aa01-77b0-8a5a-10791da94572', 1, '{madrid}');
INSERT INTO public.events VALUES (2, '2026-12-20 01:12:15.162675+00', 'created', '01a29101-aa3c-7702-83bd-5d3e9685dfde', 1, '{madrid}');
INSERT INTO public.events VALUES (3, '2026-12-20 01:12:15.204896+00', 'created', '01a29101-aa66-747f-b69c-31d1fae6e908', 1, '{madrid}');
INSERT INTO public.events VALUES (4, '2026-12-20 01:12:15.256786+00', 'created', '01a29101-aa99-71f8-a5be-34192238e436', 1, '{madrid}');
INSERT INTO public.events VALUES (5, '2026-12-20 01:12:15.307961+00', 'created', '01a29101-aacd-7134-ad9e-d00a2f2490a3', 1, '{barcelona}');
INSERT INTO public.events VALUES (6, '2026-12-20 01:12:15.349169+00', 'created', '01a29101-aaf6-76cd-a2ac-5a53cf43656e', 1, '{madrid}');
INSERT INTO public.events VALUES (7, '2026-12-20 01:12:15.395448+00', 'fix', '01a29101-aa01-77b0-8a5a-10791da94572', 2, '{madrid,madrid}');
INSERT INTO public.events VALUES (8, '2026-12-20 01:12:15.41844+00', 'fix', '01a29101-aa01-77b0-8a5a-10791da94572', 3, '{madrid,madrid}');
INSERT INTO public.events VALUES (9, '2026-12-20 01:12:15.43815+00', 'acknowledged', '01a29101-aa01-77b0-8a5a-10791da94572', 4, '{madrid,madrid}');
INSERT INTO public.events VALUES (10, '2026-12-20 01:12:15.458626+00', 'shared', '01a29101-aa3c-7702-83bd-5d3e9685dfde', 2, '{madrid,barcelona,madrid}');
INSERT INTO public.events VALUES (11, '2026-12-20 01:12:15.478885+00', 'transferred', '01a29101-aa66-747f-b69c-31d1fae6e908', 2, '{barcelona,madrid}');
INSERT INTO public.events VALUES (12, '2026-12-20 01:12:15.498533+00', 'ended', '01a29101-aaf6-76cd-a2ac-5a53cf43656e', 2, '{madrid,madrid}');

INSERT INTO public.fixes VALUES ('01a29101-aa01-77b0-8a5a-10791da94572', 2, '2099-01-01 00:00:00+00', '\x01c329d5f2078bd19c60b3951b776bd0a23d77d54b506de501cf2b97c149bd6a0e365d854a950bf0d6a08e154401af5bcfa3874e2c901f65a16d80fc31f017491e66d196215b4d99c6911438e864049ee1bc4abc26a0bca81871a6e648ae37839a03a8d3351fc36cae5e0bbf506b53cf48496136a7393f1b5b2818ba52c8736a8060856826a08ea4b6b286b5d9137c845d686605ec33ab47fc945072f026fc91c854aa229efb93d411dd4aed4660a30ae4eda8e5687a0655bd5baaf73c4e59a42d973d46a3f7e55e88bc86f87199460962a68dcf699b6f5fe140aa89105ebe2d2a81b64e5028aaeac7bb1979043e4d814df2d0426b544f6f6fc5225f05240ddfe750bfd222700a1c34a5caae0bf6daa48769a2bea88d7cedee01367b073da9f0d3d69cb1dc5e40fb898577b494deaa472d85c85162fdb25c23b6ef43e1e216b00adeff08220670bee9d9d6f60281b88466b5df4faee412d79c9e8a47b789f1ab2812d165170841d4457833f3c6d9cbb218e6108b46aa8212e10d13f82de9277e08980b18ff9c59c2a643c7f510241a76ac8a948c730d2e8eeca9');
INSERT INTO public.fixes VALUES ('01a29101-aa01-77b0-8a5a-10791da94572', 3, '2099-01-01 00:00:00+00', '\x01b5a0375ecb87f3007f1e190650355fd131a079804ab7d0a445763e315d38a452dd39a8175d2e60a118ecfd1bbb28ca58aa6e27348166448d45be0b021eb6d34be10fe62ac715ca40ea0bd357112bfa5f6dd91ef72c6130a5c1a05989bef0bdbad9061777f5aded8fe1fd31a30b3a37ebf38c4dc7afdcb6c6373eca42aeaacc35df105ddac8c8943f2884b7ce998b9d7cd287dd99a9776847be7cc4cf94c970b6ceff76bbd4b45a635e244f2569350d27b4a16ff40f04da9eaf6b38a24c4e01d2952be6f5667dcd1f2bbc227b31473fa11831cf6b1e94f9694676fa5f813244ffbfff4357309d1d472e30649a2624e08048dc459b56b4d4943aac2b89a8e0720ed32bafb330372bbb020f38572ef30f23539fc2065c768c9cf59544ecd5c0ffa0a450da9255cd2ba642dbfeefc3028e603349307f816427b2d61fb85d5e9f5caaaa73f430b2978e08855eb4893e6db444fe7011fc52edf6023e3245d0d05fcd9c4e5a11df281ed6fdaa6f475eeca775d4305e9281b570bd012a845585dd5800de82a25d9301761bd18b3044dcac4464f0fd1f33ad64132cbee77d');

INSERT INTO public.replicas VALUES ('7fdacf80-237b-4490-b0e3-151445474cf6', '{3804990843136204575}', 3804990843136204575, false, '2026-12-20 01:12:14.995038+00');

SELECT pg_catalog.setval('public.audit_id_seq', 52, true);

ALTER TABLE ONLY public._sqlx_migrations
    ADD CONSTRAINT _sqlx_migrations_pkey PRIMARY KEY (version);

ALTER TABLE ONLY public.audit
    ADD CONSTRAINT audit_pkey PRIMARY KEY (at, id);

ALTER TABLE ONLY public.call_data
    ADD CONSTRAINT call_data_pkey PRIMARY KEY (call_id);

ALTER TABLE ONLY public.call_index
    ADD CONSTRAINT call_index_pkey PRIMARY KEY (hash, call_id);

ALTER TABLE ONLY public.calls
    ADD CONSTRAINT calls_pkey PRIMARY KEY (id);

ALTER TABLE ONLY public.errands
    ADD CONSTRAINT errands_pkey PRIMARY KEY (call_id, kind);

ALTER TABLE ONLY public.event_log
    ADD CONSTRAINT event_log_pkey PRIMARY KEY (only_row);

ALTER TABLE ONLY public.events
    ADD CONSTRAINT events_pkey PRIMARY KEY (seq);

ALTER TABLE ONLY public.fixes
    ADD CONSTRAINT fixes_pkey PRIMARY KEY (call_id, number);

ALTER TABLE ONLY public.passes
    ADD CONSTRAINT passes_pkey PRIMARY KEY (hash);

ALTER TABLE ONLY public.query_keys
    ADD CONSTRAINT query_keys_pkey PRIMARY KEY (key);

ALTER TABLE ONLY public.replicas
    ADD CONSTRAINT replicas_pkey PRIMARY KEY (id);

ALTER TABLE ONLY public.sightings
    ADD CONSTRAINT sightings_pkey PRIMARY KEY (is_peer, name, replica);

CREATE INDEX audit_by_call ON public.audit USING btree (call_id) WHERE (call_id IS NOT NULL);

CREATE INDEX calls_by_expiry ON public.calls USING btree (expires_at);

CREATE INDEX calls_not_ended ON public.calls USING btree (id) WHERE (NOT ended);

CREATE INDEX errands_by_time ON public.errands USING btree (due_at);

CREATE INDEX fixes_by_expiry ON public.fixes USING btree (expires_at);

CREATE INDEX passes_by_expiry ON public.passes USING btree (expires_at);

CREATE INDEX query_keys_by_call ON public.query_keys USING btree (call_id);

CREATE INDEX query_keys_by_subscription ON public.query_keys USING btree (subscription);
