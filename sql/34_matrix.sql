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


CREATE OR REPLACE FUNCTION igdb._paths_ms(graph_edges text, starts igdb._end[], ends igdb._end[]) RETURNS float8[]
LANGUAGE plpgsql STABLE AS $$
DECLARE
    -- No path may run through a place. One-way access edges would see to that, but pgRouting is slower on a
    -- directed graph. So each carries a toll far above any RTT, and a real path pays exactly two.
    toll_ms constant float8 := 1e6;
    -- Vertex ids that no node has.
    start_base constant bigint := -2e9;
    end_base constant bigint := -1e9;
    hub constant bigint := -2;
    access_edges text;
BEGIN
    -- pgRouting leaves out the pairs that have no path. A hub at two tolls from every place gives each one.
    SELECT igdb._literal_edges(array_agg(-2), array_agg(vertex), array_agg(node), array_agg(cost + toll_ms))
    INTO access_edges
    FROM (
        SELECT start_base + ordinality, nodes || hub, costs_ms || toll_ms FROM unnest(starts) WITH ORDINALITY
        UNION ALL SELECT end_base + ordinality, nodes || hub, costs_ms || toll_ms FROM unnest(ends) WITH ORDINALITY
    ) AS place (vertex, nodes, costs_ms), LATERAL (SELECT unnest(nodes), unnest(costs_ms)) AS access (node, cost);
    RETURN ARRAY(
        SELECT CASE WHEN agg_cost < 3 * toll_ms THEN greatest(agg_cost - 2 * toll_ms, 0) ELSE 'Infinity' END
        FROM pgr_dijkstraCost(graph_edges || ' UNION ALL ' || access_edges,
            ARRAY(SELECT start_base + generate_subscripts(starts, 1)),
            ARRAY(SELECT end_base + generate_subscripts(ends, 1)), directed => false)
        ORDER BY start_vid, end_vid);
END $$;
COMMENT ON FUNCTION igdb._paths_ms(text, igdb._end[], igdb._end[]) IS
'Internal. The RTT in ms over some edges from each start to each end, row after row; Infinity where there is no path.';


CREATE OR REPLACE FUNCTION igdb.rtt_matrix(sources text[], targets text[], graph text DEFAULT 'default')
RETURNS TABLE (
    source_index integer, target_index integer, source text, target text,
    rtt_ms float8, rtt_low_ms float8, rtt_high_ms float8
)
LANGUAGE plpgsql STABLE STRICT SET search_path FROM CURRENT SET jit = off SET work_mem = '32MB' AS $$
#variable_conflict use_column
DECLARE
    -- pgRouting holds and sorts all the pairs of a call, at some hundreds of bytes each, so small calls are
    -- faster. But each call builds the graph again, which only a good many searches pay for.
    usual_pairs constant integer := 10000;
    most_pairs constant integer := 100000;
    usual_searches constant integer := 30;
    in_graph integer := igdb._graph_named(graph);
    -- pgRouting's time goes with the number of pairs, so one list needs only half of them.
    mirrored boolean := targets = sources;
    starts igdb._end[] := igdb._attach_all(in_graph, sources, 'sources');
    ends igdb._end[] := CASE WHEN mirrored THEN starts ELSE igdb._attach_all(in_graph, targets, 'targets') END;
    rules igdb.graph;
    width integer := cardinality(ends);
    done integer := 0;
    skipped integer := 0;
    block igdb._end[];
    paths_ms float8[];
BEGIN
    SELECT * INTO rules FROM igdb.graph g WHERE g.id = in_graph;
    WHILE done < cardinality(starts) AND width > 0 LOOP
        block := starts[done + 1 : done + greatest(usual_pairs / width, least(usual_searches, most_pairs / width), 1)];
        paths_ms := igdb._paths_ms(igdb._live_edges(in_graph, '{}'), block, ends);
        IF igdb._was_rebuilt(in_graph) THEN
            paths_ms := igdb._paths_ms(igdb._frozen_edges(in_graph), block, ends);
        END IF;

        RETURN QUERY
        SELECT way.i, way.j, way.source, way.target, rtt_ms, low_ms, high_ms
        FROM (
            SELECT i, j, source, target, km, spread,
                least(path_ms, igdb._local_ms(km, rules.local_km, same_zone, access_ms, access_ms_per_km)) AS rtt_ms
            FROM (
                SELECT done + a.number AS i, skipped + b.number AS j, a.name AS source, b.name AS target,
                    nullif(paths_ms[(a.number - 1) * width + b.number], 'Infinity') AS path_ms,
                    2 * 6371 * atan2(
                        sqrt((a.x - b.x) * (a.x - b.x) + (a.y - b.y) * (a.y - b.y) + (a.z - b.z) * (a.z - b.z)),
                        sqrt((a.x + b.x) * (a.x + b.x) + (a.y + b.y) * (a.y + b.y) + (a.z + b.z) * (a.z + b.z))) AS km,
                    (a.spread + b.spread) / 2 AS spread, a.zone = b.zone AS same_zone,
                    a.access_ms + b.access_ms AS access_ms, a.access_ms_per_km + b.access_ms_per_km AS access_ms_per_km
                FROM igdb._numbered(block) a, igdb._numbered(ends) b
                WHERE NOT mirrored OR a.number <= b.number
                OFFSET 0  -- Keeps the planner from working out km, and below rtt_ms, again at each use.
            ) AS pair
            OFFSET 0
        ) AS pair, igdb._interval(rtt_ms, km, spread, rules.interval_ms, rules.interval_low, rules.interval_high),
            LATERAL (
                SELECT pair.i, pair.j, pair.source, pair.target
                UNION ALL SELECT pair.j, pair.i, pair.target, pair.source WHERE mirrored AND pair.i <> pair.j
            ) AS way
        ORDER BY way.i, way.j;

        done := done + cardinality(block);
        IF mirrored THEN
            skipped := done;
            ends := starts[done + 1 :];
            width := cardinality(ends);
        END IF;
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
