# PostgreSQL with PostGIS, which pgstac needs. The postgis/postgis image exists only for amd64,
# while this base and its packages exist for arm64 too.

FROM postgres:15-bookworm
# The package archive drops old versions, so no pin.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install --yes --no-install-recommends \
        postgresql-15-postgis-3 postgresql-15-postgis-3-scripts \
    && rm -rf /var/lib/apt/lists/*
