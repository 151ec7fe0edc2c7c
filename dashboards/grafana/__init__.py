"""Grafana dashboards as code, on the InfluxDB schema of docs/influxdb.md."""
