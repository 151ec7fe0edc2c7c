apiVersion: 1

datasources:
  - name: Railtwin
    uid: railtwin
    type: influxdb
    access: proxy
    url: https://influxdb:8086
    isDefault: true
    user: reader
    jsonData:
      version: InfluxQL
      dbName: railtwin
      httpMode: POST
      tlsAuthWithCACert: true
    secureJsonData:
      password: $__file{/run/secrets/influxdb-reader}
      tlsCACert: $__file{/run/secrets/ca.crt}
