# docs/server.md explains the SAEMAP_ variables, which can go in a file named .env.

x-saemap: &saemap
  build: .
  init: true
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-cluster: &cluster
  <<: *saemap
  profiles: [cluster]
  networks: [cluster]
  # The image's own check asks the dashboard, which these services do not run.
  healthcheck:
    disable: true

services:
  server:
    <<: *saemap
    command:
      - saemap
      - serve
      - --host=0.0.0.0
      - --login
      - --public-url=${SAEMAP_PUBLIC_URL:-}
      - --jobs=${SAEMAP_JOBS:-2}
      - --scheduler=${SAEMAP_SCHEDULER:-}
    environment:
      TZ: ${TZ:-UTC}
    ports: ["${SAEMAP_LISTEN:-127.0.0.1:8050}:8050"]
    volumes: ["data:/data"]
    networks: [default, cluster]

  scheduler:
    <<: *cluster
    command: [dask, scheduler, --host=0.0.0.0, --port=8786, --no-dashboard]

  worker:
    <<: *cluster
    command: [dask, worker, "tcp://scheduler:8786", --no-dashboard]
    # Workers read the census at the path where the server imported it.
    volumes: ["data:/data:ro"]
    depends_on: [scheduler]
    deploy:
      replicas: ${SAEMAP_REPLICAS:-2}

networks:
  # Whoever reaches the scheduler can run code on the workers, so nothing outside may.
  cluster:
    internal: true

volumes:
  data:
