"""From labelled series to arrays and back: the time step, gaps, splits and labels."""
