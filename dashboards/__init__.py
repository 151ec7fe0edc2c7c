"""What people look at: the console's pages and the Grafana dashboards."""
