"""Getting lost sound back: blind repair of outliers, and the filling of known gaps."""
