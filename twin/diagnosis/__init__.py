"""The monitor: from what a site reports to alarms, trends and passage records."""
