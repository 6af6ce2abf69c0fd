"""How alike two vertices are by their neighbours, and the communities that follow from it."""
