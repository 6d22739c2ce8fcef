"""Questions asked of a network: cut, place, locate and watch."""
