# Annal on EventStoreDB and MongoDB, on one machine. Copy .env.example to .env first; see docs/deployment.md.
# The databases have no passwords here, so their ports are published on loopback only.

x-annal: &annal
  build: .
  env_file: .env
  environment:
    ANNAL_HOST: 0.0.0.0
    ANNAL_PORT: '8080'
    ANNAL_EVENTSTORE_URL: esdb://eventstore:2113?tls=false
    ANNAL_MONGO_URL: mongodb://mongo:27017/annal?replicaSet=rs0
    ANNAL_JWT_SECRET: ${ANNAL_JWT_SECRET:?Set it in .env, as .env.example shows}
    ANNAL_SECRET_KEY: ${ANNAL_SECRET_KEY:?Set it in .env, as .env.example shows}
  depends_on:
    eventstore:
      condition: service_healthy
    mongo:
      condition: service_healthy
  # A call may queue for 5 minutes and then run for 5. An idle process stops at once.
  stop_grace_period: 11m
  restart: unless-stopped
  init: true
  read_only: true
  cap_drop: [ALL]
  security_opt: ['no-new-privileges:true']

services:
  gateway:
    <<: *annal
    command: gateway
    ports: ['${GATEWAY_ADDRESS:-127.0.0.1:8080}:8080']

  worker:
    <<: *annal
    command: worker

  eventstore:
    image: docker.eventstore.com/eventstore/eventstoredb-ee:24.10
    environment:
      EVENTSTORE_CLUSTER_SIZE: '1'
      EVENTSTORE_INSECURE: 'true'
      EVENTSTORE_NODE_PORT: '2113'
      # For the stream browser at http://127.0.0.1:2113.
      EVENTSTORE_ENABLE_ATOM_PUB_OVER_HTTP: 'true'
    ports: ['127.0.0.1:2113:2113']
    volumes: ['events:/var/lib/eventstore']
    healthcheck:
      test: [CMD, curl, --fail, --silent, 'http://127.0.0.1:2113/health/live']
      interval: 5s
      timeout: 5s
      retries: 24
    stop_grace_period: 1m
    restart: unless-stopped

  mongo:
    image: mongo:7
    # Annal's own data needs no replica set. Database triggers on this server do.
    command: [--replSet, rs0, --bind_ip_all]
    ports: ['127.0.0.1:27017:27017']
    volumes: ['mongo:/data/db']
    healthcheck:
      # Initiates the set the first time, and passes once this member is its primary.
      test:
        - CMD
        - mongosh
        - --quiet
        - --eval
        - >-
          try { rs.status() } catch (error) { rs.initiate({ _id: 'rs0', members: [{ _id: 0, host: 'mongo:27017' }] }) };
          quit(db.hello().isWritablePrimary ? 0 : 1)
      interval: 5s
      timeout: 10s
      retries: 24
    stop_grace_period: 1m
    restart: unless-stopped

volumes:
  events:
  mongo:
