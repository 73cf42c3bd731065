"""Our methods and their peers behind one interface, with scores and studies."""
