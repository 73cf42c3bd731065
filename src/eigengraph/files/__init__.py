"""Reading the files that users have: data, edge lists, adjacency matrices and coordinates."""
