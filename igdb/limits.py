"""The sizes past which igdb refuses at once. All are well above real use."""

MIN_STEP_DEG = 0.1
"""The finest grid: 6 million points."""

MAX_STEP_DEG = 5.0
"""The coarsest grid. Past it, whole seas vanish."""
