"""What the basins of a study teach about another one.

Each fit tells something of each parameter (`evidence`). Basins are alike by their place and
attributes (`likeness`, `covariance`), and a regression on that says what to expect of the parameter
elsewhere (`trend`). A `Region` turns it into priors (`region`), kept as JSON (`region_file`).
"""
