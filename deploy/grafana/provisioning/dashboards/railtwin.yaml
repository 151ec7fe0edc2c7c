apiVersion: 1

providers:
  - name: Railtwin
    type: file
    folder: Railtwin
    folderUid: railtwin
    disableDeletion: true
    options:
      path: /etc/railtwin/dashboards
