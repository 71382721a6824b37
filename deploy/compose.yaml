# Three companies on a NATS cluster of three servers. docs/deployment.md has the steps.
name: stepmesh

x-nats: &nats
  image: nats:2
  command: [-c, /etc/nats/cluster.conf]
  working_dir: /certificates
  volumes: [./nats/cluster.conf:/etc/nats/cluster.conf:ro, ./certificates:/certificates:ro]
  restart: unless-stopped

x-nats-environment: &nats-environment
  NATS_LISTEN: 0.0.0.0:4222
  NATS_CLUSTER_LISTEN: 0.0.0.0:6222
  NATS_LEAF_LISTEN: 0.0.0.0:7422
  NATS_PASSWORD: "'${NATS_PASSWORD:?set NATS_PASSWORD}'"

x-node: &node
  build: {context: .., dockerfile: deploy/Dockerfile}
  command:
    - serve
    - --http=0.0.0.0:8410
    - --broker=tls://stepmesh:${NATS_PASSWORD}@nats-1:4222,tls://stepmesh:${NATS_PASSWORD}@nats-2:4222,tls://stepmesh:${NATS_PASSWORD}@nats-3:4222
    - --broker-ca=/ca.pem
  depends_on: [nats-1, nats-2, nats-3]
  read_only: true
  cap_drop: [ALL]
  restart: unless-stopped

services:
  nats-1:
    <<: *nats
    environment: {<<: *nats-environment, NATS_NAME: nats-1, NATS_ROUTE_1: "'nats://nats-2:6222'", NATS_ROUTE_2: "'nats://nats-3:6222'"}
  nats-2:
    <<: *nats
    environment: {<<: *nats-environment, NATS_NAME: nats-2, NATS_ROUTE_1: "'nats://nats-1:6222'", NATS_ROUTE_2: "'nats://nats-3:6222'"}
  nats-3:
    <<: *nats
    environment: {<<: *nats-environment, NATS_NAME: nats-3, NATS_ROUTE_1: "'nats://nats-1:6222'", NATS_ROUTE_2: "'nats://nats-2:6222'"}
  axleworks:
    <<: *node
    ports: [127.0.0.1:8411:8410]
    volumes: [axleworks:/data, ./certificates/ca.pem:/ca.pem:ro]
  carmaker:
    <<: *node
    ports: [127.0.0.1:8412:8410]
    volumes: [carmaker:/data, ./certificates/ca.pem:/ca.pem:ro]
  rollers:
    <<: *node
    ports: [127.0.0.1:8413:8410]
    volumes: [rollers:/data, ./certificates/ca.pem:/ca.pem:ro]

volumes: {axleworks: {}, carmaker: {}, rollers: {}}
