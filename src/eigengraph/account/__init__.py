"""The account of what was done: what a step and a finding are, and the works that they cite."""
