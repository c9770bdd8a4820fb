"""What past errors add to a prediction: its intervals, forecasts, and the filling of gaps."""
