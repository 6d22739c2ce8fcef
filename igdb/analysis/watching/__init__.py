"""Whether traffic is being redirected, and to where."""
