"""Link costs, calibration and validation."""
