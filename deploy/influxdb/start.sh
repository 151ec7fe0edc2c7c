#!/bin/sh
# An InfluxDB with no users lets anyone make the first. So the accounts are made on a port that only this
# container can reach, and again whenever a password has changed.
set -eu
config=/railtwin/influxdb.conf
made=/var/lib/influxdb/railtwin-accounts
accounts=$(cat /run/secrets/influxdb-admin /run/secrets/influxdb-recorder /run/secrets/influxdb-reader | sha256sum)

ask() {
  # An error comes inside an HTTP 200.
  printf '%s' "$1" | curl -fsS --data-urlencode q@- http://127.0.0.1:18086/query | grep -qv '"error"'
}

account() {
  password=$(sed "s/[\\\\']/\\\\&/g" "/run/secrets/influxdb-$1")
  ask "SET PASSWORD FOR \"$1\" = '$password'" || ask "CREATE USER \"$1\" WITH PASSWORD '$password'"
  ask "GRANT $2 TO \"$1\""
}

if [ "$(cat "$made" 2>/dev/null)" != "$accounts" ]; then
  INFLUXDB_HTTP_BIND_ADDRESS=127.0.0.1:18086 INFLUXDB_HTTP_HTTPS_ENABLED=false INFLUXDB_HTTP_AUTH_ENABLED=false \
    influxd -config "$config" &
  until curl -fs http://127.0.0.1:18086/ping; do
    kill -0 $!
    sleep 0.5
  done
  ask 'CREATE DATABASE "railtwin"'
  account admin 'ALL PRIVILEGES'
  account recorder 'ALL ON "railtwin"'
  account reader 'READ ON "railtwin"'
  kill $!
  wait $! || true
  echo "$accounts" > "$made"
fi
exec influxd -config "$config"
