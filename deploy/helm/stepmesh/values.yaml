image: stepmesh:latest # built from deploy/Dockerfile
storage: 20Gi
storageClass: ""
# The names under which users reach the console.
hosts: []
broker:
  urls: [] # with none, a founder's node hosts the broker on port 4222
  advertise: "" # the URL at which partners then reach it
  secret: "" # a Secret with ca.pem and user.creds, for the servers in urls
# Variables such as OTEL_EXPORTER_OTLP_ENDPOINT.
env: {}
# The node takes its memory budget from limits.memory. Without that, it counts on the whole host.
resources:
  requests: {cpu: 100m, memory: 256Mi}
