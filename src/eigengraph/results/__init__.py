"""Results, paths, summaries, saving and export."""
