#!/bin/sh
# Well means that a client can log in over TLS and subscribe.
exec mosquitto_sub -h localhost -p 8883 --cafile /run/secrets/ca.crt \
  -u health -P "$(cat /run/secrets/broker-health)" -t '$SYS/broker/uptime' -E
