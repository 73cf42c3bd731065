"""Questions to ask of a graph before collecting data: can it be recovered, and from how much?"""
