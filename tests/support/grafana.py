"""Asks InfluxDB what Grafana would ask for a dashboard, following its source for the substitutions."""

import re


def _escaped(value):
    return re.sub(r"[\\^$*+?.()|[\]{}/]", lambda found: "\\" + found[0], value)


class Viewer:
    def __init__(self, server, address, start, end, **chosen):
        self._server, self._address, self._chosen = server, address, chosen
        self._start, self._end = start, end

    def ask(self, dashboard, query):
        variables = {variable["name"]: variable for variable in dashboard["templating"]["list"]}

        def pattern(found):
            name, variable = found[1], variables[found[1]]
            if name in self._chosen:
                return _escaped(self._chosen[name])
            if variable["includeAll"]:
                return variable["allValue"]
            return _escaped(self.ask(dashboard, variable["query"])[0]["value"])

        query = re.sub(r"\$\{(\w+):regex\}", pattern, query).replace("${__to}", str(self._end))
        query = query.replace("$timeFilter", f"time >= {self._start}ms and time <= {self._end}ms")
        query = query.replace("$__interval_ms", "60000").replace("$__interval", "1m")
        assert not re.search(r"\$[{\w]", query), query
        return self._server.query(self._address, query)

    def panel(self, dashboard, title):
        (panel,) = [panel for panel in dashboard["panels"] if panel["title"] == title]
        return self.ask(dashboard, panel["targets"][0]["query"])

    def figure(self, dashboard, title):
        """A stat panel's number; it shows no row as 0."""
        rows = self.panel(dashboard, title)
        return next((value for row in rows for key, value in row.items() if key != "time"), 0)
