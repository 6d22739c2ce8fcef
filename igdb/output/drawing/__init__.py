"""The parts behind `igdb.output.maps`. None is public."""
