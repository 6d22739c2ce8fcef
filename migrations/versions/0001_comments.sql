-- The comments of revision 0001, which the models repeat.

COMMENT ON TABLE igdb.setting IS 'What igdb notes about its own set-up of this database.';
COMMENT ON COLUMN igdb.setting.name IS 'What is noted.';
COMMENT ON COLUMN igdb.setting.value IS 'Its value.';

COMMENT ON TABLE igdb.graph IS 'A named graph: how it was built, and the rules that turn a shortest path into a prediction.';
COMMENT ON COLUMN igdb.graph.id IS '0 for the graph named default. Rebuilds keep it.';
COMMENT ON COLUMN igdb.graph.name IS 'The name that --graph takes.';
COMMENT ON COLUMN igdb.graph.profile IS 'realistic or paper.';
COMMENT ON COLUMN igdb.graph.year IS 'Only cables in service in this year were used; null for no limit.';
COMMENT ON COLUMN igdb.graph.step_deg IS 'The spacing of the grids, in degrees.';
COMMENT ON COLUMN igdb.graph.built_at IS 'When it was last stored.';
COMMENT ON COLUMN igdb.graph.sources IS 'Where the data came from: role, name, date, licence, credit.';
COMMENT ON COLUMN igdb.graph.skipped IS 'The bad records that were left out: file, record, cause.';
COMMENT ON COLUMN igdb.graph.grid_fingerprint IS 'A hash of the stored grids, to skip storing them again.';
COMMENT ON COLUMN igdb.graph.attach_count IS 'A place attaches to at most this many of its nearest nodes.';
COMMENT ON COLUMN igdb.graph.attach_slack_km IS 'How much farther than the nearest those may be, in km.';
COMMENT ON COLUMN igdb.graph.local_km IS 'Places of one zone within this many km may be joined directly.';
COMMENT ON COLUMN igdb.graph.interval_ms IS 'Rising RTTs in ms, at which the interval is given.';
COMMENT ON COLUMN igdb.graph.interval_low IS 'The 80% interval starts at rtt * exp(spread * low).';
COMMENT ON COLUMN igdb.graph.interval_high IS 'The 80% interval ends at rtt * exp(spread * high).';
COMMENT ON COLUMN igdb.graph.hops_base IS 'The hops that every route has.';
COMMENT ON COLUMN igdb.graph.hops_per_root_ms IS 'The hops for each unit of the square root of the RTT in ms.';
COMMENT ON COLUMN igdb.graph.hops_per_node IS 'The hops for each node on the route.';

COMMENT ON TABLE igdb.node IS 'A vertex of a graph: an exchange, a landing point, a city, a fork at sea or an imported site.';
COMMENT ON COLUMN igdb.node.id IS 'Unique across graphs: graph_id * 10^8 plus a number within the graph.';
COMMENT ON COLUMN igdb.node.graph_id IS 'Its graph. The graph named default is 0.';
COMMENT ON COLUMN igdb.node.key IS 'Unique text within the graph, which stays the same across builds.';
COMMENT ON COLUMN igdb.node.name IS 'What to call it.';
COMMENT ON COLUMN igdb.node.ntype IS 'IX, LP, city, branch or imported.';
COMMENT ON COLUMN igdb.node.lat IS 'Degrees north, from geom.';
COMMENT ON COLUMN igdb.node.lon IS 'Degrees east, from geom.';
COMMENT ON COLUMN igdb.node.country IS 'ISO 3166 alpha-2; null at sea or if unknown.';
COMMENT ON COLUMN igdb.node.exchanges IS 'How many Internet exchanges are here.';
COMMENT ON COLUMN igdb.node.zone IS 'One country on one land mass. A place attaches in the zone of its nearest node; never in zone 0.';
COMMENT ON COLUMN igdb.node.access_ms IS 'The round-trip delay of entering or leaving here, in ms.';
COMMENT ON COLUMN igdb.node.access_ms_per_km IS 'The ms that each km from a place to this node adds.';
COMMENT ON COLUMN igdb.node.spread IS 'The width of the prediction interval here; 1 is usual.';
COMMENT ON COLUMN igdb.node.origin IS 'The name of the import that added it, or null.';
COMMENT ON COLUMN igdb.node.attrs IS 'Your own attributes, as a JSON object. They follow the key through a rebuild.';
COMMENT ON COLUMN igdb.node.geom IS 'Its position. Degrees, longitude first.';

COMMENT ON TABLE igdb.cable IS 'A submarine cable system.';
COMMENT ON COLUMN igdb.cable.id IS 'Unique across graphs: graph_id * 10^8 plus a number within the graph.';
COMMENT ON COLUMN igdb.cable.graph_id IS 'Its graph. The graph named default is 0.';
COMMENT ON COLUMN igdb.cable.key IS 'Unique text within the graph, which stays the same across builds.';
COMMENT ON COLUMN igdb.cable.name IS 'Its published name.';
COMMENT ON COLUMN igdb.cable.year IS 'When it was, or will be, ready for service.';
COMMENT ON COLUMN igdb.cable.planned IS 'Whether the source says it is not yet in service.';
COMMENT ON COLUMN igdb.cable.length_km IS 'The published length, in km.';
COMMENT ON COLUMN igdb.cable.owners IS 'Its owners, as the source lists them.';
COMMENT ON COLUMN igdb.cable.origin IS 'The name of the import that added it, or null.';
COMMENT ON COLUMN igdb.cable.geom IS 'The lines of its edges. Degrees, longitude first.';

COMMENT ON TABLE igdb.edge IS 'An undirected link between two nodes, with pgRouting''s id, source and target.';
COMMENT ON COLUMN igdb.edge.id IS 'Unique across graphs: graph_id * 10^8 plus a number within the graph.';
COMMENT ON COLUMN igdb.edge.graph_id IS 'Its graph. The graph named default is 0.';
COMMENT ON COLUMN igdb.edge.key IS 'Unique text within the graph, which stays the same across builds.';
COMMENT ON COLUMN igdb.edge.source IS 'The node where its line starts.';
COMMENT ON COLUMN igdb.edge.target IS 'The node where its line ends.';
COMMENT ON COLUMN igdb.edge.etype IS 'ocean, land, landing, direct or imported.';
COMMENT ON COLUMN igdb.edge.cable_id IS 'Its cable, or null.';
COMMENT ON COLUMN igdb.edge.dist_km IS 'Its length, in km.';
COMMENT ON COLUMN igdb.edge.rtt_ms IS 'Its cost: the round-trip time across it, in ms.';
COMMENT ON COLUMN igdb.edge.given_ms IS 'A round-trip time in ms that no model replaces, or null.';
COMMENT ON COLUMN igdb.edge.origin IS 'The name of the import that added it, or null.';
COMMENT ON COLUMN igdb.edge.attrs IS 'Your own attributes, as a JSON object. They follow the key through a rebuild.';
COMMENT ON COLUMN igdb.edge.geom IS 'Its line from source to target, split at 180°. Degrees, longitude first.';

COMMENT ON TABLE igdb.landing_point IS 'A place where cables come ashore.';
COMMENT ON COLUMN igdb.landing_point.id IS 'Unique across graphs: graph_id * 10^8 plus a number within the graph.';
COMMENT ON COLUMN igdb.landing_point.graph_id IS 'Its graph. The graph named default is 0.';
COMMENT ON COLUMN igdb.landing_point.key IS 'Unique text within the graph, which stays the same across builds.';
COMMENT ON COLUMN igdb.landing_point.name IS 'Its published name.';
COMMENT ON COLUMN igdb.landing_point.lat IS 'Degrees north, from geom.';
COMMENT ON COLUMN igdb.landing_point.lon IS 'Degrees east, from geom.';
COMMENT ON COLUMN igdb.landing_point.country IS 'ISO 3166 alpha-2; null at sea or if unknown.';
COMMENT ON COLUMN igdb.landing_point.node_id IS 'Its node, or null.';
COMMENT ON COLUMN igdb.landing_point.geom IS 'Its position. Degrees, longitude first.';

COMMENT ON TABLE igdb.cable_landing IS 'Which cable lands at which landing point.';
COMMENT ON COLUMN igdb.cable_landing.cable_id IS 'The cable.';
COMMENT ON COLUMN igdb.cable_landing.landing_point_id IS 'Its landing.';
COMMENT ON COLUMN igdb.cable_landing.graph_id IS 'Its graph. The graph named default is 0.';
COMMENT ON COLUMN igdb.cable_landing.position IS 'Its place in the source''s list, not along the cable.';

COMMENT ON TABLE igdb.exchange IS 'An Internet exchange. One that is in several buildings has one row.';
COMMENT ON COLUMN igdb.exchange.id IS 'Unique across graphs: graph_id * 10^8 plus a number within the graph.';
COMMENT ON COLUMN igdb.exchange.graph_id IS 'Its graph. The graph named default is 0.';
COMMENT ON COLUMN igdb.exchange.key IS 'Unique text within the graph, which stays the same across builds.';
COMMENT ON COLUMN igdb.exchange.name IS 'Its published name.';
COMMENT ON COLUMN igdb.exchange.lat IS 'Degrees north, from geom.';
COMMENT ON COLUMN igdb.exchange.lon IS 'Degrees east, from geom.';
COMMENT ON COLUMN igdb.exchange.metro IS 'Its metropolitan area.';
COMMENT ON COLUMN igdb.exchange.country IS 'ISO 3166 alpha-2; null at sea or if unknown.';
COMMENT ON COLUMN igdb.exchange.node_id IS 'Its node, or null.';
COMMENT ON COLUMN igdb.exchange.geom IS 'Its position. Degrees, longitude first.';

COMMENT ON TABLE igdb.grid_vertex IS 'A point of the ocean grid or the land grid, over which cables and land links are laid.';
COMMENT ON COLUMN igdb.grid_vertex.id IS 'Unique across graphs: graph_id * 10^8 plus a number within the graph.';
COMMENT ON COLUMN igdb.grid_vertex.graph_id IS 'Its graph.';
COMMENT ON COLUMN igdb.grid_vertex.grid IS 'ocean or land.';
COMMENT ON COLUMN igdb.grid_vertex.lat IS 'Degrees north, from geom.';
COMMENT ON COLUMN igdb.grid_vertex.lon IS 'Degrees east, from geom.';
COMMENT ON COLUMN igdb.grid_vertex.geom IS 'Its position. Degrees, longitude first.';

COMMENT ON TABLE igdb.grid_edge IS 'An undirected step between two vertices of a grid.';
COMMENT ON COLUMN igdb.grid_edge.id IS 'Unique across graphs: graph_id * 10^8 plus a number within the graph.';
COMMENT ON COLUMN igdb.grid_edge.graph_id IS 'Its graph.';
COMMENT ON COLUMN igdb.grid_edge.grid IS 'ocean or land.';
COMMENT ON COLUMN igdb.grid_edge.source IS 'The grid_vertex where its line starts.';
COMMENT ON COLUMN igdb.grid_edge.target IS 'The grid_vertex where its line ends.';
COMMENT ON COLUMN igdb.grid_edge.dist_km IS 'Its length, in km.';
COMMENT ON COLUMN igdb.grid_edge.passage IS 'The name of the passage or bridge that it is, or null.';
COMMENT ON COLUMN igdb.grid_edge.geom IS 'Its line from source to target, split at 180°. Degrees, longitude first.';

COMMENT ON TABLE igdb.place IS 'A city from GeoNames (CC BY 4.0). All graphs share them.';
COMMENT ON COLUMN igdb.place.id IS 'Its GeoNames id.';
COMMENT ON COLUMN igdb.place.name IS 'Its name: London.';
COMMENT ON COLUMN igdb.place.label IS 'Its name as igdb shows it: London, GB.';
COMMENT ON COLUMN igdb.place.country IS 'ISO 3166 alpha-2.';
COMMENT ON COLUMN igdb.place.state IS 'The code of its US state, or empty.';
COMMENT ON COLUMN igdb.place.population IS 'How many people live there.';
COMMENT ON COLUMN igdb.place.geom IS 'Its position. Degrees, longitude first.';

COMMENT ON TABLE igdb.place_name IS 'A spelling by which a place is found.';
COMMENT ON COLUMN igdb.place_name.name IS 'The spelling, without case or accents.';
COMMENT ON COLUMN igdb.place_name.place_id IS 'The place.';
COMMENT ON COLUMN igdb.place_name.alternate IS 'False for its main name.';

COMMENT ON TABLE igdb.place_region IS 'A spelling of a country or a US state, which narrows the search for a place.';
COMMENT ON COLUMN igdb.place_region.name IS 'The spelling, without case or accents.';
COMMENT ON COLUMN igdb.place_region.country IS 'ISO 3166 alpha-2.';
COMMENT ON COLUMN igdb.place_region.state IS 'The code of the US state, or empty for a country.';

COMMENT ON TABLE igdb.route IS 'A saved route, as it was when saved. Rebuilds leave it alone.';
COMMENT ON COLUMN igdb.route.id IS 'Stays the same when the name is saved again.';
COMMENT ON COLUMN igdb.route.graph_id IS 'Its graph. The graph named default is 0.';
COMMENT ON COLUMN igdb.route.name IS 'The name it was saved under.';
COMMENT ON COLUMN igdb.route.source IS 'The place where it starts.';
COMMENT ON COLUMN igdb.route.target IS 'The place where it ends.';
COMMENT ON COLUMN igdb.route.source_lat IS 'Where it starts, in degrees north.';
COMMENT ON COLUMN igdb.route.source_lon IS 'Where it starts, in degrees east.';
COMMENT ON COLUMN igdb.route.target_lat IS 'Where it ends, in degrees north.';
COMMENT ON COLUMN igdb.route.target_lon IS 'Where it ends, in degrees east.';
COMMENT ON COLUMN igdb.route.rtt_ms IS 'The predicted round-trip time, in ms; null if unreachable.';
COMMENT ON COLUMN igdb.route.rtt_low_ms IS 'The start of its 80% interval, in ms.';
COMMENT ON COLUMN igdb.route.rtt_high_ms IS 'The end of its 80% interval, in ms.';
COMMENT ON COLUMN igdb.route.distance_km IS 'Its length, in km.';
COMMENT ON COLUMN igdb.route.hops IS 'The predicted number of hops.';
COMMENT ON COLUMN igdb.route.cables IS 'The names of its cables, in order of travel.';
COMMENT ON COLUMN igdb.route.saved_at IS 'When it was saved.';
COMMENT ON COLUMN igdb.route.geom IS 'Its line, split at 180°. Degrees, longitude first.';

COMMENT ON TABLE igdb.layer IS 'A feature of a saved analysis. The rows with one name make a layer. Rebuilds leave them alone.';
COMMENT ON COLUMN igdb.layer.id IS 'The feature''s number.';
COMMENT ON COLUMN igdb.layer.graph_id IS 'Its graph. The graph named default is 0.';
COMMENT ON COLUMN igdb.layer.name IS 'The name the layer was saved under.';
COMMENT ON COLUMN igdb.layer.kind IS 'The analysis that made it, such as cut, place or locate.';
COMMENT ON COLUMN igdb.layer.label IS 'What to call the feature.';
COMMENT ON COLUMN igdb.layer.properties IS 'Its figures, with units in their names.';
COMMENT ON COLUMN igdb.layer.saved_at IS 'When it was saved.';
COMMENT ON COLUMN igdb.layer.geom IS 'A point, a line or an area. Degrees, longitude first.';

COMMENT ON TABLE igdb.calibration IS 'The fit of a graph to your measurements, which each rebuild applies again.';
COMMENT ON COLUMN igdb.calibration.graph_id IS 'Its graph. The graph named default is 0.';
COMMENT ON COLUMN igdb.calibration.document IS 'The fitted coefficients, in igdb''s own format.';
COMMENT ON COLUMN igdb.calibration.saved_at IS 'When it was saved.';

COMMENT ON TABLE igdb.import IS 'A network of your own, which each rebuild joins to the graph again.';
COMMENT ON COLUMN igdb.import.graph_id IS 'Its graph. The graph named default is 0.';
COMMENT ON COLUMN igdb.import.name IS 'The name that its nodes, edges and cables have as origin.';
COMMENT ON COLUMN igdb.import.document IS 'Its nodes, links and cables, in igdb''s own format.';
COMMENT ON COLUMN igdb.import.saved_at IS 'When it was first saved.';
