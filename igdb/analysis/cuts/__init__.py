"""What if it breaks? Cuts, added cables, changed conditions, rankings and ways out."""
