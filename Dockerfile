FROM python:3.12-slim AS build
WORKDIR /source
COPY pyproject.toml README.md ./
COPY saecore saecore
COPY app app
COPY assets assets
COPY docs docs
RUN python -m venv /opt/saemap && /opt/saemap/bin/pip install --no-cache-dir ".[cluster]"

FROM python:3.12-slim
RUN useradd --create-home --uid 10001 saemap && install -d -o saemap -g saemap -m 700 /data
COPY --from=build /opt/saemap /opt/saemap
ENV PATH=/opt/saemap/bin:$PATH SAEMAP_DATA_DIR=/data NUMBA_CACHE_DIR=/home/saemap/.cache/numba
USER saemap
WORKDIR /home/saemap
VOLUME /data
EXPOSE 8050
HEALTHCHECK --interval=30s --timeout=10s --start-period=60s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8050); c.request('GET', '/healthz'); assert c.getresponse().status == 200"]
CMD ["saemap", "serve", "--host=0.0.0.0", "--login"]
