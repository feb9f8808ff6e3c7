ARG BASE=python:3.11-slim-bookworm
FROM ${BASE}
WORKDIR /source
COPY pyproject.toml README.md requirements.txt ./
COPY dosefind dosefind
COPY www www
RUN python3 -m venv /opt/dosefind \
    && /opt/dosefind/bin/pip install --no-cache-dir --constraint requirements.txt . \
    && useradd --uid 1000 --create-home dosefind \
    && install -d -o dosefind /data
USER 1000
VOLUME /data
# The app serves loopback only, so run the container with --network host.
CMD ["/opt/dosefind/bin/dosefind", "serve", "--data", "/data"]
