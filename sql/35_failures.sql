-- Single points of failure: the cables, nodes and other links whose loss alone cuts nodes off from the core.
-- The core is the largest part of the graph that no one node's loss divides (its largest block).

DROP TYPE IF EXISTS igdb._link CASCADE;
-- All the edges between two nodes. Its id is the lowest of theirs, and cable_id is NULL unless one cable has all.
CREATE TYPE igdb._link AS (id bigint, source bigint, target bigint, edges bigint, cable_id bigint);


CREATE FUNCTION igdb._link_edges(links igdb._link[]) RETURNS text
LANGUAGE sql STABLE AS $$
    SELECT igdb._literal_edges(array_agg(id), array_agg(source), array_agg(target), array_agg(1::float8))
    FROM unnest(links)
$$;
COMMENT ON FUNCTION igdb._link_edges(igdb._link[]) IS 'Internal. Links as a query for pgRouting, each costing 1.';


CREATE FUNCTION igdb._block_failures(links igdb._link[])
RETURNS TABLE (kind text, id bigint, node_id bigint)
LANGUAGE plpgsql STABLE AS $$
#variable_conflict use_column
BEGIN
    -- Walk a spanning tree out from the core. Where the walk passes from one block to the next, the node between
    -- them carries all that lies beyond; and so does a link that is a block by itself.
    RETURN QUERY
    WITH RECURSIVE link AS MATERIALIZED (
        SELECT l.*, b.component AS block, count(*) OVER (PARTITION BY b.component) AS block_size
        FROM unnest(links) l JOIN pgr_biconnectedComponents(igdb._link_edges(links)) b ON b.edge = l.id
    ), core AS MATERIALIZED (
        SELECT node, block FROM link, LATERAL (VALUES (source), (target)) AS ends (node)
        GROUP BY node, block, block_size ORDER BY block_size DESC, count(*) DESC, node LIMIT 1
    ), tree AS MATERIALIZED (
        SELECT step.node, link.source + link.target - step.node AS parent, link.*
        FROM core, pgr_drivingDistance(
            igdb._link_edges(links), core.node, cardinality(links)::float8, directed => false) step
        JOIN link ON link.id = step.edge
    ), walk AS (
        SELECT node, block, '{}'::bigint[] AS by_nodes, '{}'::bigint[] AS by_edges FROM core
        UNION ALL
        SELECT tree.node, tree.block,
            CASE WHEN tree.block <> walk.block THEN by_nodes || walk.node ELSE by_nodes END,
            CASE WHEN tree.block_size = 1 AND tree.edges = 1 AND tree.cable_id IS NULL
                THEN by_edges || tree.id ELSE by_edges END
        FROM walk JOIN tree ON tree.parent = walk.node
    )
    SELECT 'node', unnest(by_nodes), node FROM walk
    UNION ALL SELECT 'edge', unnest(by_edges), node FROM walk
    UNION ALL SELECT 'core', node, node FROM core;
END $$;
COMMENT ON FUNCTION igdb._block_failures(igdb._link[]) IS
'Internal. Each node, and each edge on no cable, with each node that its loss cuts off; and one node of the core.';


CREATE FUNCTION igdb._cable_failures(links igdb._link[], core_node bigint)
RETURNS TABLE (kind text, id bigint, node_id bigint)
LANGUAGE plpgsql STABLE AS $$
#variable_conflict use_column
BEGIN
    -- A cable is many edges, so each is tried in turn: on a small graph whose vertices are the parts that stay
    -- together without any cable.
    RETURN QUERY
    WITH part AS MATERIALIZED (
        SELECT node, coalesce(joined.component, node) AS part
        FROM (SELECT source FROM unnest(links) UNION SELECT target FROM unnest(links)) AS linked (node)
        LEFT JOIN pgr_connectedComponents(igdb._link_edges(
            ARRAY(SELECT l FROM unnest(links) l WHERE l.cable_id IS NULL))) joined
        USING (node)
    ), span AS MATERIALIZED (
        SELECT min(l.id) AS id, least(a.part, b.part) AS source, greatest(a.part, b.part) AS target, count(*) AS edges,
            CASE WHEN count(DISTINCT l.cable_id) = 1 THEN min(l.cable_id) END AS cable_id
        FROM unnest(links) l JOIN part a ON a.node = l.source JOIN part b ON b.node = l.target
        WHERE a.part <> b.part GROUP BY 2, 3
    ), served AS MATERIALIZED (
        -- NULL stands for the loss of no cable.
        SELECT lost.cable_id, core.part || ARRAY(
            SELECT node FROM (
                SELECT node, bool_or(node = core.part) OVER (PARTITION BY component) AS with_core
                FROM pgr_connectedComponents(igdb._link_edges(ARRAY(
                    SELECT span::igdb._link FROM span WHERE (span.cable_id = lost.cable_id) IS NOT TRUE)))
            ) AS components WHERE with_core) AS parts
        FROM (SELECT cable_id FROM span UNION SELECT NULL) AS lost, part core WHERE core.node = core_node
    )
    SELECT 'cable', after.cable_id, part.node
    FROM served before, served after,
        LATERAL (SELECT unnest(before.parts) EXCEPT SELECT unnest(after.parts)) AS cut (part) JOIN part USING (part)
    WHERE before.cable_id IS NULL;
END $$;
COMMENT ON FUNCTION igdb._cable_failures(igdb._link[], bigint) IS
'Internal. Each cable, with each node that its loss cuts off.';


CREATE OR REPLACE FUNCTION igdb.single_points_of_failure(graph text DEFAULT 'default')
RETURNS TABLE (kind text, id bigint, name text, nodes_cut_off integer, countries text[],
    node_ids bigint[], geom geometry)
LANGUAGE plpgsql STABLE STRICT SET search_path FROM CURRENT SET jit = off AS $$
#variable_conflict use_column
DECLARE
    in_graph integer := igdb._graph_named(graph);
    links igdb._link[] := ARRAY(
        SELECT (min(id), least(source, target), greatest(source, target), count(*),
            CASE WHEN count(cable_id) = count(*) AND min(cable_id) = max(cable_id) THEN min(cable_id) END)::igdb._link
        FROM igdb.edge WHERE graph_id = in_graph AND source <> target
        GROUP BY least(source, target), greatest(source, target));
BEGIN
    RETURN QUERY
    WITH by_block AS MATERIALIZED (
        SELECT * FROM igdb._block_failures(links)
    ), failure AS (
        SELECT f.kind, f.id, array_agg(n.id ORDER BY n.id) AS node_ids,
            array_remove(array_agg(DISTINCT n.country), NULL) AS countries
        FROM (
            SELECT * FROM by_block WHERE kind <> 'core'
            UNION ALL SELECT c.* FROM by_block core, igdb._cable_failures(links, core.id) c WHERE core.kind = 'core'
        ) AS f JOIN igdb.node n ON n.id = f.node_id
        WHERE n.ntype <> 'branch' GROUP BY f.kind, f.id
    )
    SELECT f.kind, f.id, coalesce(c.name, n.name, a.name || ' - ' || b.name),
        cardinality(f.node_ids), f.countries, f.node_ids,
        coalesce(c.geom, n.geom, e.geom)::geometry
    FROM failure f
    LEFT JOIN igdb.cable c ON f.kind = 'cable' AND c.id = f.id
    LEFT JOIN igdb.node n ON f.kind = 'node' AND n.id = f.id
    LEFT JOIN igdb.edge e ON f.kind = 'edge' AND e.id = f.id
    LEFT JOIN igdb.node a ON a.id = e.source
    LEFT JOIN igdb.node b ON b.id = e.target
    ORDER BY 4 DESC, 1, 2;
END $$;
COMMENT ON FUNCTION igdb.single_points_of_failure(text) IS
'Each cable, node, and edge on no cable whose loss alone cuts other nodes off from the core of the graph, worst first. '
'kind says which table id is in. node_ids and countries are those of the nodes cut off, without forks at sea.';
