-- What PostGIS lacks of navigation on the sphere of 6371 km. The formulas are those of igdb.geo.

CREATE OR REPLACE FUNCTION igdb._sphere_point(point geometry, OUT lat float8, OUT lon float8)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    SELECT * INTO lat, lon FROM igdb._geometry_point(point);
    -- PostgreSQL raises an error where a product of tiny numbers underflows.
    lat := CASE WHEN abs(lat) < 1e-30 THEN 0 ELSE lat END;
    lon := CASE WHEN abs(lon) < 1e-30 THEN 0 ELSE lon END;
END $$;
COMMENT ON FUNCTION igdb._sphere_point(geometry) IS
'Internal. The checked latitude and longitude of a point, in degrees.';


CREATE OR REPLACE FUNCTION igdb._short_way(degrees float8) RETURNS float8
LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE AS $$
    SELECT degrees - 360 * round(degrees / 360)
$$;
COMMENT ON FUNCTION igdb._short_way(float8) IS
'Internal. A longitude, or a difference of two, in degrees from -180 to 180.';


CREATE OR REPLACE FUNCTION igdb._mercator_scale(lat1 float8, lat2 float8) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    -- One asinh for the difference of two Mercator ordinates: a nearly east-west line keeps its digits.
    SELECT CASE
        WHEN abs(lat1) = 90 OR abs(lat2) = 90 THEN 0
        WHEN lat1 = lat2 THEN cosd(lat1)
        ELSE radians(lat2 - lat1)
            / asinh((cosd(lat1) + cosd(lat2)) * tand((lat2 - lat1) / 2) / (cosd(lat1) * cosd(lat2)))
    END
$$;
COMMENT ON FUNCTION igdb._mercator_scale(float8, float8) IS
'Internal. The change of latitude over the change of Mercator ordinate, between latitudes in degrees.';


CREATE OR REPLACE FUNCTION igdb._rhumb_steps(a geometry, b geometry, OUT east float8, OUT north float8)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    p record := igdb._sphere_point(a);
    q record := igdb._sphere_point(b);
BEGIN
    east := igdb._mercator_scale(p.lat, q.lat) * igdb._short_way(q.lon - p.lon);
    north := q.lat - p.lat;
END $$;
COMMENT ON FUNCTION igdb._rhumb_steps(geometry, geometry) IS
'Internal. How far a rhumb line goes east and north, in degrees of arc.';


CREATE OR REPLACE FUNCTION igdb.rhumb_km(a geometry, b geometry) RETURNS float8
LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE AS $$
    SELECT 6371 * radians(sqrt(east * east + north * north)) FROM igdb._rhumb_steps(a, b)
$$;
COMMENT ON FUNCTION igdb.rhumb_km(geometry, geometry) IS
'The length in km of the line of constant course between two points, the shorter way round the sphere of 6371 km.';


CREATE OR REPLACE FUNCTION igdb.rhumb_course(a geometry, b geometry) RETURNS float8
LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE AS $$
    SELECT CASE WHEN turned >= 360 THEN turned - 360 ELSE turned END
    FROM igdb._rhumb_steps(a, b), LATERAL (SELECT atan2d(east, north) + 360) AS course (turned)
    WHERE east <> 0 OR north <> 0
$$;
COMMENT ON FUNCTION igdb.rhumb_course(geometry, geometry) IS
'The constant course from a to b, in degrees clockwise from north, from 0 up to 360. NULL if they are the same.';


CREATE OR REPLACE FUNCTION igdb.rhumb_line(a geometry, b geometry, max_km float8 DEFAULT 100) RETURNS geometry
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE SET search_path FROM CURRENT AS $$
DECLARE
    most_points CONSTANT integer := 5000000;
    p record := igdb._sphere_point(a);
    q record := igdb._sphere_point(b);
    km float8 := igdb.rhumb_km(a, b);
    scale float8 := igdb._mercator_scale(p.lat, q.lat);
    span float8 := igdb._short_way(q.lon - p.lon);
    pieces integer;
    side float8;
    seam_lat float8;
    result geometry;
BEGIN
    IF NOT (max_km > 0 AND max_km < 'Infinity') OR km / most_points > max_km THEN
        RAISE invalid_parameter_value USING MESSAGE = format(
            'max_km must be a finite number above 0 that makes at most %s points, not %s.', most_points, max_km);
    END IF;
    pieces := greatest(ceil(km / greatest(max_km, 1e-30)), 1);
    IF scale = 0 THEN  -- A rhumb line that ends at a pole is the meridian of its other end.
        span := 0;
        p.lon := CASE WHEN abs(p.lat) = 90 THEN q.lon ELSE p.lon END;
    END IF;
    IF span = 0 THEN  -- Also from 180 to -180.
        q.lon := p.lon;
    ELSIF abs(q.lon - p.lon) > 180 THEN
        side := 180 * sign(p.lon);
        seam_lat := CASE
            WHEN p.lon = side OR p.lat = q.lat THEN p.lat
            WHEN q.lon = -side THEN q.lat
            ELSE atand(sinh(asinh(tand(p.lat)) + radians(q.lat - p.lat) / scale * (side - p.lon) / span))
        END;
    END IF;

    WITH step AS (
        SELECT i, lat, p.lon + CASE WHEN span = 0 THEN 0
            ELSE span * i / pieces * scale / igdb._mercator_scale(p.lat, lat) END AS lon
        FROM generate_series(1, pieces - 1) AS i, LATERAL (SELECT p.lat + (q.lat - p.lat) * i / pieces) AS at (lat)
    ), vertex (part, i, lon, lat) AS (
        SELECT 1, 0, p.lon, p.lat
        UNION ALL SELECT 1 + (side IS NOT NULL AND abs(lon) > 180)::integer, i,
            CASE WHEN side IS NULL THEN least(greatest(lon, -180), 180) ELSE igdb._short_way(lon) END, lat FROM step
        UNION ALL SELECT 1, pieces, side, seam_lat WHERE side IS NOT NULL
        UNION ALL SELECT 2, 0, -side, seam_lat WHERE side IS NOT NULL
        UNION ALL SELECT 1 + (side IS NOT NULL)::integer, pieces, q.lon, q.lat
    ), drawn AS (
        SELECT part, ST_RemoveRepeatedPoints(ST_MakeLine(ST_Point(lon, lat) ORDER BY i)) AS line
        FROM vertex GROUP BY part
    )
    SELECT ST_Collect(line ORDER BY part) INTO result FROM drawn WHERE ST_Length(line) > 0;

    -- A line needs two different points to be valid, so one of no length is drawn 0.1 mm long.
    RETURN ST_SetSRID(ST_Multi(coalesce(result, ST_MakeLine(
        ST_Point(p.lon, p.lat), ST_Point(p.lon, p.lat + CASE WHEN p.lat < 0 THEN 1e-9 ELSE -1e-9 END)))), 4326);
END $$;
COMMENT ON FUNCTION igdb.rhumb_line(geometry, geometry, float8) IS
'The line of constant course from a to b: a MultiLineString in SRID 4326, split at 180°, with no segment over max_km.';


CREATE OR REPLACE FUNCTION igdb.great_circle_vertex(a geometry, b geometry, OUT geom geometry, OUT on_route boolean)
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE SET search_path FROM CURRENT AS $$
DECLARE
    slack CONSTANT float8 := 1e-12;
    p record := igdb._sphere_point(a);
    q record := igdb._sphere_point(b);
    half float8 := igdb._short_way(q.lon - p.lon) / 2;
    east float8 := 2 * cosd(q.lat) * sind(half) * cosd(half);
    north float8 := sind(q.lat - p.lat) * cosd(half) ^ 2 + sind(q.lat + p.lat) * sind(half) ^ 2;
    size float8 := sqrt(east * east + north * north);
    arc float8 := atan2(size, sind(p.lat) * sind(q.lat) + cosd(p.lat) * cosd(q.lat) * cosd(2 * half));
    along float8;
    x float8;
    y float8;
    lat float8;
BEGIN
    IF arc = 0 THEN
        RETURN;
    ELSIF size = 0 THEN  -- Antipodes: every course would do, so go north.
        north := 1;
        size := 1;
    END IF;
    along := atan2(cosd(p.lat) * north / size, sind(p.lat));
    along := along + pi() * floor((arc / 2 - along) / pi() + 0.5 - slack);
    x := cosd(p.lat) * cos(along) - sind(p.lat) * sin(along) * north / size;
    y := sin(along) * east / size;
    lat := atan2d(sind(p.lat) * cos(along) + cosd(p.lat) * sin(along) * north / size, sqrt(x * x + y * y));
    geom := ST_SetSRID(ST_Point(
        CASE WHEN abs(lat) > 90 - slack THEN p.lon ELSE igdb._short_way(p.lon + atan2d(y, x)) END, lat), 4326);
    on_route := along BETWEEN -slack AND arc + slack;
END $$;
COMMENT ON FUNCTION igdb.great_circle_vertex(geometry, geometry) IS
'Where the great circle through a and b is nearest a pole (of its two such points, the one nearer the route), '
'and whether that is between a and b. Both are NULL if a and b are the same.';
