-- Round-trip times from many places, or to many nodes.

CREATE OR REPLACE FUNCTION igdb._attach_all(graph integer, places text[], argument text) RETURNS igdb._end[]
LANGUAGE plpgsql STABLE AS $$
DECLARE
    ends igdb._end[] := '{}';
    place text;
BEGIN
    FOREACH place IN ARRAY places LOOP
        IF place IS NULL THEN
            PERFORM igdb._refuse('A place cannot be NULL.');
        END IF;
        ends := array_append(ends, igdb._attach(graph, place));
    END LOOP;
    RETURN ends;
EXCEPTION WHEN invalid_parameter_value THEN
    PERFORM igdb._refuse(format('%s[%s]: %s', argument, cardinality(ends) + 1, SQLERRM));
END $$;
COMMENT ON FUNCTION igdb._attach_all(integer, text[], text) IS 'Internal. Attaches places, saying which one is bad.';


CREATE OR REPLACE FUNCTION igdb._matrix_block(graph integer, graph_edges text, sources igdb._end[], targets igdb._end[])
RETURNS TABLE (i integer, j integer, source text, target text, rtt_ms float8, rtt_low_ms float8, rtt_high_ms float8)
LANGUAGE plpgsql STABLE AS $$
DECLARE
    g igdb.graph;
    access_edges text;
    costs float8[];
    width integer := cardinality(targets);
BEGIN
    SELECT * INTO g FROM igdb.graph stored WHERE stored.id = graph;
    -- Source i is vertex -2i, with arcs out only. Target j is vertex -2j-1, with arcs in only. So no path runs
    -- through a place.
    SELECT igdb._literal_edges(array_agg(-2), array_agg(tail), array_agg(head), array_agg(cost)) INTO access_edges
    FROM (
        SELECT -2 * ordinality, unnest(nodes), unnest(costs_ms) FROM unnest(sources) WITH ORDINALITY
        UNION ALL SELECT unnest(nodes), -2 * ordinality - 1, unnest(costs_ms) FROM unnest(targets) WITH ORDINALITY
    ) AS arcs (tail, head, cost);

    RETURN QUERY
    SELECT pair.i, pair.j, pair.source, pair.target, pair.rtt_ms, bounds.*
    FROM (
        SELECT pair.i, pair.j, pair.source, pair.target, pair.km, pair.spread,
            least(path.agg_cost, igdb._local_ms(pair.km, g.local_km, same_zone, access_ms, access_ms_per_km)) AS rtt_ms
        FROM (
            SELECT a.ordinality::integer AS i, b.ordinality::integer AS j, a.name AS source, b.name AS target,
                igdb._apart_km(a.lat, a.lon, b.lat, b.lon) AS km, (a.spread + b.spread) / 2 AS spread,
                a.zone = b.zone AS same_zone, a.access_ms + b.access_ms AS access_ms,
                a.access_ms_per_km + b.access_ms_per_km AS access_ms_per_km
            FROM unnest(sources) WITH ORDINALITY a, unnest(targets) WITH ORDINALITY b
            OFFSET 0  -- Keeps the planner from working out km, and below rtt_ms, again at each use.
        ) AS pair
        LEFT JOIN pgr_dijkstraCost(
            format('SELECT *, cost AS reverse_cost FROM (%s) AS graph UNION ALL SELECT *, -1 FROM (%s) AS access',
                graph_edges, access_edges),
            ARRAY(SELECT -2::bigint * generate_subscripts(sources, 1)),
            ARRAY(SELECT -2::bigint * generate_subscripts(targets, 1) - 1),
            directed => true
        ) AS path ON path.start_vid = -2 * pair.i AND path.end_vid = -2 * pair.j - 1
        OFFSET 0
    ) AS pair, igdb._interval(pair.rtt_ms, pair.km, pair.spread, g.interval_ms, g.interval_low, g.interval_high) bounds;
END $$;
COMMENT ON FUNCTION igdb._matrix_block(integer, text, igdb._end[], igdb._end[]) IS
'Internal. Predictions from some attached places to others.';


CREATE OR REPLACE FUNCTION igdb.rtt_matrix(sources text[], targets text[], graph text DEFAULT 'default')
RETURNS TABLE (
    source_index integer, target_index integer, source text, target text,
    rtt_ms float8, rtt_low_ms float8, rtt_high_ms float8
)
LANGUAGE plpgsql STABLE STRICT SET search_path FROM CURRENT SET jit = off AS $$
DECLARE
    -- pgRouting holds all the pairs of a call in memory, at some hundreds of bytes each.
    pairs_at_once constant integer := 100000;
    in_graph integer := igdb._graph_named(graph);
    starts igdb._end[] := igdb._attach_all(in_graph, sources, 'sources');
    ends igdb._end[] := CASE WHEN targets = sources THEN starts ELSE igdb._attach_all(in_graph, targets, 'targets') END;
    block integer := greatest(pairs_at_once / greatest(cardinality(ends), 1), 1);
    edges text := igdb._frozen_edges(in_graph);
BEGIN
    FOR done IN 0 .. CASE WHEN cardinality(ends) > 0 THEN cardinality(starts) ELSE 0 END - 1 BY block LOOP
        RETURN QUERY
        SELECT done + m.i, m.j, m.source, m.target, m.rtt_ms, m.rtt_low_ms, m.rtt_high_ms
        FROM igdb._matrix_block(in_graph, edges, starts[done + 1 : done + block], ends) m ORDER BY m.i, m.j;
    END LOOP;
END $$;
COMMENT ON FUNCTION igdb.rtt_matrix(text[], text[], text) IS
'The RTT and its 80% interval in ms from each source to each target; NULL where there is no route. The arrays hold '
'names, coordinates as text or point geometries, and the indexes count from 1.';


CREATE OR REPLACE FUNCTION igdb.nodes_within(place text, max_ms float8, graph text DEFAULT 'default')
RETURNS TABLE (node_id bigint, name text, ntype text, country text, rtt_ms float8, geom geometry)
LANGUAGE plpgsql STABLE STRICT SET search_path FROM CURRENT SET jit = off AS $$
DECLARE
    in_graph integer := igdb._graph_named(graph);
    here igdb._end := igdb._attach(in_graph, place);
    edges text := igdb._frozen_edges(in_graph) || ' UNION ALL ' || igdb._access_edges(here, -1);
BEGIN
    IF max_ms < 0 OR max_ms = 'NaN' THEN
        PERFORM igdb._refuse(format('max_ms must be 0 or more, not %s.', max_ms));
    END IF;
    PERFORM igdb._warn_if_far(here);
    RETURN QUERY
    SELECT n.id, n.name, n.ntype, n.country, reached.agg_cost + n.access_ms, n.geom::geometry
    -- pgRouting marks a node that it cannot reach with a huge cost, which an infinite limit would let through.
    FROM pgr_drivingDistance(edges, -1::bigint, least(max_ms, 1e300), directed => false) reached
    JOIN igdb.node n ON n.id = reached.node
    WHERE n.ntype <> 'branch' AND reached.agg_cost + n.access_ms <= max_ms
    ORDER BY 5, 1;
END $$;
COMMENT ON FUNCTION igdb.nodes_within(text, float8, text) IS
'The nodes at most max_ms from a place, fastest first, without forks at sea. rtt_ms is the place''s access delay, '
'the shortest path and the node''s access delay.';
