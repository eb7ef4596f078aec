"""Variables, goals and names: the user's units against those of the search."""
