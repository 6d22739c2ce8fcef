"""Where a host is, from round-trip times to it."""
