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


CREATE OR REPLACE FUNCTION igdb._numbered(ends igdb._end[])
RETURNS TABLE (
    number integer, name text, x float8, y float8, z float8,
    zone bigint, access_ms float8, access_ms_per_km float8, spread float8
)
LANGUAGE plpgsql IMMUTABLE ROWS 100 AS $$
BEGIN
    RETURN QUERY
    SELECT e.ordinality::integer, e.name, cosd(e.lat) * cosd(e.lon), cosd(e.lat) * sind(e.lon), sind(e.lat),
        e.zone, e.access_ms, e.access_ms_per_km, e.spread
    FROM unnest(ends) WITH ORDINALITY e;
END $$;
COMMENT ON FUNCTION igdb._numbered(igdb._end[]) IS
'Internal. Places with their unit vectors, which spare each pair of them most of the trigonometry.';


CREATE OR REPLACE FUNCTION igdb.rtt_matrix(sources text[], targets text[], graph text DEFAULT 'default')
RETURNS TABLE (
    source_index integer, target_index integer, source text, target text,
    rtt_ms float8, rtt_low_ms float8, rtt_high_ms float8
)
-- The planner takes every function for 1,000 rows, and would sort or spill a block several times.
LANGUAGE plpgsql STABLE STRICT SET search_path FROM CURRENT SET jit = off
SET enable_mergejoin = off SET work_mem = '32MB' AS $$
#variable_conflict use_column
DECLARE
    -- pgRouting holds all the pairs of a call in memory, at some hundreds of bytes each.
    pairs_at_once constant integer := 100000;
    -- No path may run through a place. One-way access edges would see to that, but pgRouting is slower on a
    -- directed graph. So each carries a toll far above any RTT, and a real path pays exactly two.
    toll_ms constant float8 := 1e6;
    -- Vertex ids that no node has.
    source_base constant bigint := -2e9;
    target_base constant bigint := -1e9;
    hub constant bigint := -2;
    in_graph integer := igdb._graph_named(graph);
    -- pgRouting's time goes with the number of pairs, so one list needs only half of them.
    mirrored boolean := targets = sources;
    starts igdb._end[] := igdb._attach_all(in_graph, sources, 'sources');
    ends igdb._end[] := CASE WHEN mirrored THEN starts ELSE igdb._attach_all(in_graph, targets, 'targets') END;
    block_size integer := greatest(pairs_at_once / greatest(cardinality(ends), 1), 1);
    graph_edges text := igdb._frozen_edges(in_graph);
    rules igdb.graph;
    block igdb._end[];
    edges text;
    upper_pairs text;
BEGIN
    SELECT * INTO rules FROM igdb.graph g WHERE g.id = in_graph;
    FOR done IN 0 .. CASE WHEN cardinality(ends) > 0 THEN cardinality(starts) ELSE 0 END - 1 BY block_size LOOP
        block := starts[done + 1 : done + block_size];
        -- pgRouting leaves out the pairs that have no path. A hub at two tolls from every place gives each one.
        SELECT graph_edges || ' UNION ALL '
            || igdb._literal_edges(array_agg(-2), array_agg(vertex), array_agg(node), array_agg(cost + toll_ms))
        INTO edges
        FROM (
            SELECT source_base + ordinality, nodes, costs_ms FROM unnest(block) WITH ORDINALITY
            UNION ALL SELECT target_base + ordinality, nodes, costs_ms FROM unnest(ends) WITH ORDINALITY
        ) AS place (vertex, nodes, costs_ms), unnest(nodes || hub, costs_ms || toll_ms) AS access (node, cost);
        upper_pairs := format(
            'SELECT %s + i AS source, %s + j AS target FROM generate_series(1, %s) i, generate_series(%s + i, %s) j',
            source_base, target_base, cardinality(block), done, cardinality(ends));

        RETURN QUERY
        SELECT way.i, way.j, way.source, way.target, rtt_ms, low_ms, high_ms
        FROM (
            SELECT i, j, source, target, km, spread,
                least(path_ms, igdb._local_ms(km, rules.local_km, same_zone, access_ms, access_ms_per_km)) AS rtt_ms
            FROM (
                SELECT done + a.number AS i, b.number AS j, a.name AS source, b.name AS target,
                    CASE WHEN path.agg_cost < 3 * toll_ms THEN greatest(path.agg_cost - 2 * toll_ms, 0) END AS path_ms,
                    2 * 6371 * atan2(
                        sqrt((a.x - b.x) * (a.x - b.x) + (a.y - b.y) * (a.y - b.y) + (a.z - b.z) * (a.z - b.z)),
                        sqrt((a.x + b.x) * (a.x + b.x) + (a.y + b.y) * (a.y + b.y) + (a.z + b.z) * (a.z + b.z))) AS km,
                    (a.spread + b.spread) / 2 AS spread, a.zone = b.zone AS same_zone,
                    a.access_ms + b.access_ms AS access_ms, a.access_ms_per_km + b.access_ms_per_km AS access_ms_per_km
                FROM (
                    SELECT start_vid, end_vid, agg_cost FROM pgr_dijkstraCost(edges, upper_pairs, directed => false)
                    WHERE mirrored
                    UNION ALL
                    SELECT start_vid, end_vid, agg_cost FROM pgr_dijkstraCost(edges,
                        ARRAY(SELECT source_base + generate_subscripts(block, 1)),
                        ARRAY(SELECT target_base + generate_subscripts(ends, 1)), directed => false)
                    WHERE NOT mirrored
                ) AS path
                JOIN igdb._numbered(block) a ON path.start_vid = source_base + a.number
                JOIN igdb._numbered(ends) b ON path.end_vid = target_base + b.number
                OFFSET 0  -- Keeps the planner from working out km, and below rtt_ms, again at each use.
            ) AS pair
            OFFSET 0
        ) AS pair, igdb._interval(rtt_ms, km, spread, rules.interval_ms, rules.interval_low, rules.interval_high),
            LATERAL (
                SELECT pair.i, pair.j, pair.source, pair.target
                UNION ALL SELECT pair.j, pair.i, pair.target, pair.source WHERE mirrored AND pair.i <> pair.j
            ) AS way
        ORDER BY way.i, way.j;
    END LOOP;
END $$;
COMMENT ON FUNCTION igdb.rtt_matrix(text[], text[], text) IS
'The RTT and its 80% interval in ms from each source to each target; NULL where there is no route. The arrays hold '
'names, coordinates as text or point geometries, and the indexes count from 1. Order by them if it matters.';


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
