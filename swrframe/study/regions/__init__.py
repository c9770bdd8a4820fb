"""What the basins of a study teach about another one.

Each fit tells something of each parameter (`evidence`). A regression on the basins' attributes says
what to expect of it elsewhere (`trend`). A `Region` turns that into priors (`region`), and is kept
as JSON (`region_file`).
"""
