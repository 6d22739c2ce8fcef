-- Routes between two places.

CREATE OR REPLACE FUNCTION igdb.rtt(
    source text, target text, graph text DEFAULT 'default',
    avoid_cables text[] DEFAULT NULL, avoid_countries text[] DEFAULT NULL
) RETURNS float8
LANGUAGE plpgsql STABLE COST 100000 SET search_path FROM CURRENT SET jit = off AS $$
BEGIN
    IF source IS NULL OR target IS NULL THEN
        RETURN NULL;
    END IF;
    RETURN (igdb._best_path(igdb._plan_trip(source, target, graph, avoid_cables, avoid_countries))).rtt_ms;
END $$;
COMMENT ON FUNCTION igdb.rtt(text, text, text, text[], text[]) IS
'The predicted round-trip time in ms, or NULL if there is no route. A place is a name, coordinates as text or a '
'point geometry. For many pairs, igdb.rtt_matrix is far faster.';


CREATE OR REPLACE FUNCTION igdb.route(
    source text, target text, graph text DEFAULT 'default',
    avoid_cables text[] DEFAULT NULL, avoid_countries text[] DEFAULT NULL
) RETURNS TABLE (
    seq integer, source text, target text, etype text, cable text, distance_km float8, rtt_ms float8,
    edge_id bigint, source_node bigint, target_node bigint, geom geometry
)
LANGUAGE sql STABLE ROWS 20 SET search_path FROM CURRENT SET jit = off SET plan_cache_mode = force_generic_plan AS $$
    SELECT leg.*
    FROM igdb._plan_trip(source, target, graph, avoid_cables, avoid_countries) trip,
        igdb._legs(trip, igdb._best_path(trip)) leg
    WHERE $1 IS NOT NULL AND $2 IS NOT NULL
$$;
COMMENT ON FUNCTION igdb.route(text, text, text, text[], text[]) IS
'The fastest route, a row for each leg in order, with its length in km, its RTT in ms and its line in the direction '
'of travel. etype is the edge''s, or access (between a place and a node), local (the one leg between nearby places), '
'or unreachable (the one row, with NULL figures, when there is no route).';


CREATE OR REPLACE FUNCTION igdb.route_summary(
    source text, target text, graph text DEFAULT 'default',
    avoid_cables text[] DEFAULT NULL, avoid_countries text[] DEFAULT NULL
) RETURNS TABLE (
    source text, target text, reachable boolean, rtt_ms float8, rtt_low_ms float8, rtt_high_ms float8,
    distance_km float8, hops integer, cables text[], nodes text[], geom geometry
)
LANGUAGE sql STABLE ROWS 1 SET search_path FROM CURRENT SET jit = off AS $$
    SELECT (trip.a).name, (trip.b).name, totals.rtt_ms IS NOT NULL, totals.*
    FROM igdb._plan_trip(source, target, graph, avoid_cables, avoid_countries) trip,
        igdb._totals(trip, igdb._best_path(trip)) totals
    WHERE $1 IS NOT NULL AND $2 IS NOT NULL
$$;
COMMENT ON FUNCTION igdb.route_summary(text, text, text, text[], text[]) IS
'The fastest route as one row: the places chosen, the RTT and its 80% interval in ms, the length in km, the '
'traceroute hops to expect, the names of the cables and nodes in order, and the whole line.';


CREATE FUNCTION igdb._shortest_paths(trip igdb._trip, k integer) RETURNS SETOF igdb._path
LANGUAGE plpgsql STABLE AS $$
DECLARE
    -- Far below the ids of places and of access edges.
    halfway constant bigint := -1000000;
    edges text;
BEGIN
    -- pgr_KSP takes parallel edges for one. So each but the first gets a vertex of its own, and a free second half.
    WITH kept AS (
        SELECT e.id, e.source, e.target, e.rtt_ms, row_number() OVER (
            PARTITION BY least(e.source, e.target), greatest(e.source, e.target)
            ORDER BY e.rtt_ms, e.id) > 1 AS parallel
        FROM igdb.edge e WHERE e.graph_id = trip.graph_id AND e.id NOT IN (SELECT unnest(trip.lost_edges))
    )
    SELECT igdb._literal_edges(array_agg(id), array_agg(source), array_agg(target), array_agg(rtt_ms)) INTO edges
    FROM (
        SELECT id, source, CASE WHEN parallel THEN halfway - id ELSE target END AS target, rtt_ms FROM kept
        UNION ALL SELECT halfway - id, halfway - id, target, 0 FROM kept WHERE parallel
    ) AS halves;
    RETURN QUERY
    SELECT sum(step.cost ORDER BY step.seq),
        array_agg(step.node ORDER BY step.seq) FILTER (WHERE step.node >= 0),
        array_agg(step.edge ORDER BY step.seq) FILTER (WHERE step.edge >= 0)
    FROM pgr_KSP(edges || ' UNION ALL ' || trip.access_edges, -1::bigint, -2::bigint, k, directed => false) step
    GROUP BY step.path_id;
END $$;
COMMENT ON FUNCTION igdb._shortest_paths(igdb._trip, integer) IS
'Internal. The k shortest loopless paths over the graph.';


CREATE OR REPLACE FUNCTION igdb.alternative_routes(
    source text, target text, k integer DEFAULT 3, graph text DEFAULT 'default',
    avoid_cables text[] DEFAULT NULL, avoid_countries text[] DEFAULT NULL
) RETURNS TABLE (
    rank integer, rtt_ms float8, rtt_low_ms float8, rtt_high_ms float8, distance_km float8, hops integer,
    cables text[], nodes text[], geom geometry, edge_ids bigint[]
)
LANGUAGE plpgsql STABLE ROWS 3 SET search_path FROM CURRENT SET jit = off AS $$
DECLARE
    max_k constant integer := 100;  -- Each route takes a search for each of its nodes.
    trip igdb._trip;
BEGIN
    IF source IS NULL OR target IS NULL THEN
        RETURN;
    ELSIF k IS NULL OR k NOT BETWEEN 1 AND max_k THEN
        PERFORM igdb._refuse(format('k must be between 1 and %s, not %s.', max_k, coalesce(k::text, 'NULL')));
    END IF;
    trip := igdb._plan_trip(source, target, graph, avoid_cables, avoid_countries);
    RETURN QUERY
    WITH ranked AS (
        SELECT path, row_number() OVER (ORDER BY (path).rtt_ms, cardinality((path).nodes), (path).edges) AS place
        FROM (
            SELECT (trip.local_ms, '{}', '{}')::igdb._path WHERE trip.local_ms IS NOT NULL
            UNION ALL SELECT short FROM igdb._shortest_paths(trip, k) short WHERE trip.local_ms IS DISTINCT FROM 0
        ) AS paths (path)
    )
    SELECT place::integer, totals.*, coalesce((path).edges, '{}')
    FROM ranked, igdb._totals(trip, path) totals WHERE place <= k ORDER BY place;
END $$;
COMMENT ON FUNCTION igdb.alternative_routes(text, text, integer, text, text[], text[]) IS
'The k fastest loopless routes, best first, with the figures of igdb.route_summary and the ids of their edges. '
'Parallel cables make different routes. No rows if there is no route.';
