"""Where servers should go."""
