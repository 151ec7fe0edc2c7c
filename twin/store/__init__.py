"""Where history is kept: the SQLite journal and InfluxDB, behind one interface."""
