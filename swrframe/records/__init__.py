"""From labelled series to training arrays: the time step, gaps and splits."""
