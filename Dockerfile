FROM python:3.11.13-slim-bookworm AS build

ARG EXTRAS=cluster
WORKDIR /source
COPY pyproject.toml constraints.txt README.md LICENSE NOTICE ./
COPY app app
COPY loaders loaders
COPY gsql gsql
COPY cypher cypher
RUN python -m venv /opt/gridrank \
    && /opt/gridrank/bin/pip install --no-cache-dir -c constraints.txt ".[${EXTRAS}]"

FROM python:3.11.13-slim-bookworm

# A new volume on /data takes this owner.
RUN useradd --uid 10001 --create-home gridrank && install -d -o gridrank -g gridrank /data
COPY --from=build /opt/gridrank /opt/gridrank
COPY docker/check_neo4j_password.py docker/load_demos.py /opt/gridrank/
ENV PATH=/opt/gridrank/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    NUMBA_CACHE_DIR=/home/gridrank/kernels \
    GRIDRANK_DATA_DIR=/data
USER 10001
WORKDIR /home/gridrank
# Kernels are kept by processor. On another kind than the builder's, the service compiles its own.
RUN python -m gridrank.studies.warming
EXPOSE 8000
CMD ["gridrank", "serve", "--host", "0.0.0.0", "--port", "8000"]
