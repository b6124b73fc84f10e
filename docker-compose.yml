# Three stacks that run alone or side by side. docs/compose.md has the details.
#
#   docker compose up -d                TigerGraph     http://127.0.0.1:8000
#   docker compose up -d demo-neo4j     Neo4j          http://127.0.0.1:8001
#   docker compose up -d demo-cluster   Dask cluster   http://127.0.0.1:8002

name: gridrank

x-gridrank: &gridrank
  build: .
  init: true
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-api: &api
  <<: *gridrank
  stop_grace_period: 30s
  healthcheck:
    test: [CMD, python, -c, "import urllib.request as u; u.build_opener(u.ProxyHandler({})).open('http://127.0.0.1:8000/readyz')"]
    interval: 10s
    timeout: 20s
    start_period: 10m  # a new container compiles the kernels

x-api-environment: &api-environment
  GRIDRANK_READ_KEYS: ${GRIDRANK_READ_KEYS:-}
  GRIDRANK_WRITE_KEYS: ${GRIDRANK_WRITE_KEYS:-}
  # Safe only while the ports below stay on 127.0.0.1. Keys, once set, are required anyway.
  GRIDRANK_ALLOW_NO_KEYS: "true"
  GRIDRANK_ALLOWED_HOSTS: api,api-neo4j,api-cluster

x-demo: &demo
  <<: *gridrank
  restart: "no"
  environment:
    GRIDRANK_WRITE_KEYS: ${GRIDRANK_WRITE_KEYS:-}

services:
  tigergraph:
    image: tigergraph/community:4.2.2
    platform: linux/amd64
    init: true
    ulimits:
      nofile: 1000000
    ports: ["127.0.0.1:14240:14240"]
    volumes: ["tigergraph:/home/tigergraph/tigergraph/data"]
    stop_grace_period: 1m
    post_start:
      # This runs beside the image's own start, if it has one. So start only if nothing else does.
      - user: tigergraph
        command:
          - sh
          - -c
          - |
            for look in $$(seq 60); do
              "$$GADMIN" status 2>&1 | grep -q Running && exit 0
              sleep 2
            done
            "$$GADMIN" start all
    pre_stop:
      # The container's signal never reaches the engines, which would be killed as they write.
      - user: tigergraph
        command: [sh, -c, '"$$GADMIN" stop all -y || ! "$$GADMIN" status 2>&1 | grep -q Running']
    environment:
      GADMIN: /home/tigergraph/tigergraph/app/cmd/gadmin
      CHECK_PASSWORD: ${GRIDRANK_TIGERGRAPH_PASSWORD:-tigergraph}
    healthcheck:
      # REST++ and GSQL answer while the engines GPE and GSE are down. Those two stay in Warmup
      # for as long as the database is empty.
      test:
        - CMD-SHELL
        - >-
          test "$$("$$GADMIN" status gpe gse | grep -cE 'G[PS]E.*(Online|Warmup).*Running')" = 2 &&
          curl -fsS --noproxy '*' http://127.0.0.1:14240/restpp/echo &&
          curl -fsS --noproxy '*' -u "tigergraph:$$CHECK_PASSWORD" http://127.0.0.1:14240/gsql/v1/version
      interval: 10s
      timeout: 20s
      start_period: 10m

  api:
    <<: *api
    ports: ["127.0.0.1:8000:8000"]
    volumes: ["api:/data"]
    environment:
      <<: *api-environment
      GRIDRANK_BACKEND: tigergraph
      GRIDRANK_TIGERGRAPH_URL: http://tigergraph:14240
      GRIDRANK_TIGERGRAPH_PASSWORD: ${GRIDRANK_TIGERGRAPH_PASSWORD:-tigergraph}
    depends_on:
      tigergraph: {condition: service_healthy}

  demo:
    <<: *demo
    command: [python, /opt/gridrank/load_demos.py, "http://api:8000"]
    depends_on:
      api: {condition: service_healthy}

  # If this fails, `docker compose logs check-neo4j-password` says why.
  check-neo4j-password:
    <<: *gridrank
    profiles: [neo4j]
    restart: "no"
    command: [python, /opt/gridrank/check_neo4j_password.py]
    environment:
      GRIDRANK_NEO4J_PASSWORD: ${GRIDRANK_NEO4J_PASSWORD:-gridrank-demo}

  neo4j:
    profiles: [neo4j]
    build: docker/neo4j
    restart: unless-stopped
    stop_grace_period: 1m
    ports: ["127.0.0.1:7474:7474", "127.0.0.1:7687:7687"]
    volumes: ["neo4j:/data"]
    environment:
      NEO4J_AUTH: neo4j/${GRIDRANK_NEO4J_PASSWORD:-gridrank-demo}
      NEO4J_server_memory_heap_max__size: 2G
      NEO4J_dbms_usage__report_enabled: "false"
      NEO4J_client_allow__telemetry: "false"
      NEO4J_db_import_csv_legacy__quote__escaping: "false"
    healthcheck:
      # The server also starts without GDS, so ask for GDS itself.
      test:
        - CMD-SHELL
        - cypher-shell -a bolt://127.0.0.1:7687 -u neo4j -p "$${NEO4J_AUTH#*/}" 'RETURN gds.version()'
      interval: 30s
      timeout: 30s
      start_period: 5m
    depends_on:
      check-neo4j-password: {condition: service_completed_successfully}

  api-neo4j:
    <<: *api
    profiles: [neo4j]
    ports: ["127.0.0.1:8001:8000"]
    volumes: ["api-neo4j:/data"]
    environment:
      <<: *api-environment
      GRIDRANK_BACKEND: neo4j
      GRIDRANK_NEO4J_URI: bolt://neo4j:7687
      GRIDRANK_NEO4J_PASSWORD: ${GRIDRANK_NEO4J_PASSWORD:-gridrank-demo}
    depends_on:
      neo4j: {condition: service_healthy}

  demo-neo4j:
    <<: *demo
    profiles: [neo4j]
    command: [python, /opt/gridrank/load_demos.py, "http://api-neo4j:8000"]
    depends_on:
      api-neo4j: {condition: service_healthy}

  # Dask runs whatever code it is sent, so it gets no published port and a network of its own.
  scheduler:
    <<: *gridrank
    profiles: [cluster]
    networks: [cluster]
    command: [dask, scheduler, --host, 0.0.0.0, --port, "8786", --no-dashboard, --dashboard-address, "127.0.0.1:8787"]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as u; u.build_opener(u.ProxyHandler({})).open('http://127.0.0.1:8787/health')"]
      interval: 10s
      start_period: 1m

  worker:
    <<: *gridrank
    profiles: [cluster]
    networks: [cluster]
    # Without a limit of its own, each worker would count on its threads' share of the whole host.
    command: [dask, worker, "tcp://scheduler:8786", --nthreads, "${WORKER_THREADS:-2}", --memory-limit, "${WORKER_MEMORY:-4GiB}", --no-dashboard, --dashboard-address, "127.0.0.1:8788"]
    deploy:
      replicas: 2
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as u; u.build_opener(u.ProxyHandler({})).open('http://127.0.0.1:8788/health')"]
      interval: 10s
      start_period: 1m
    depends_on:
      scheduler: {condition: service_healthy}

  api-cluster:
    <<: *api
    profiles: [cluster]
    networks: [default, cluster]
    ports: ["127.0.0.1:8002:8000"]
    volumes: ["api-cluster:/data"]
    environment:
      <<: *api-environment
      GRIDRANK_CLUSTER: tcp://scheduler:8786
    depends_on:
      worker: {condition: service_healthy}

  demo-cluster:
    <<: *demo
    profiles: [cluster]
    command: [python, /opt/gridrank/load_demos.py, "http://api-cluster:8000"]
    depends_on:
      api-cluster: {condition: service_healthy}

networks:
  cluster:
    internal: true

volumes:
  tigergraph:
  neo4j:
  api:
  api-neo4j:
  api-cluster:
