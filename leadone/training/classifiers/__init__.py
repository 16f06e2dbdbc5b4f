"""How the classifiers of the published methods are fitted. Each sees only the rows that it is given."""
