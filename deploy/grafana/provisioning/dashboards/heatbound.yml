apiVersion: 1
providers:
  - name: Heatbound
    type: file
    options:
      path: /etc/heatbound
