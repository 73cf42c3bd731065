"""Supports, prior knowledge and identifiability."""
