#!/bin/sh
# Mosquitto wants these files to be its own and private, which mounted ones are not.
set -eu
umask 077
cat /run/secrets/mosquitto.key > /tmp/mosquitto.key
cat /run/secrets/mosquitto-passwords > /tmp/passwords
cat /railtwin/acl > /tmp/acl
exec /usr/sbin/mosquitto -c /railtwin/mosquitto.conf
