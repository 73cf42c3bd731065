"""Nodes, supports, prior knowledge and the normalisation of weights."""
