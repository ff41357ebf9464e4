# From the repository's root:
#   docker build -f docker/Dockerfile -t scdf .
#   docker build -f docker/Dockerfile -t scdf-lambda --target lambda --provenance=false .

FROM python:3.11-slim-bookworm AS build
WORKDIR /src
COPY pyproject.toml hatch_build.py constraints.txt LICENSE README.md ./
COPY api api
COPY scdf scdf
COPY scdf_cli scdf_cli
COPY scdf_client scdf_client
COPY scdf_core scdf_core
COPY scdf_service scdf_service
COPY stac_ext stac_ext
COPY worker worker
RUN python -m venv /opt/scdf \
    && /opt/scdf/bin/pip install --no-cache-dir --constraint constraints.txt '.[lambda]'

FROM python:3.11-slim-bookworm AS runtime
# The GDAL in rasterio's wheel links to the system's expat. Debian drops old versions, so no pin.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install --yes --no-install-recommends libexpat1 \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --home-dir /data --create-home scdf
COPY --from=build /opt/scdf /opt/scdf
ENV PATH=/opt/scdf/bin:$PATH PYTHONUNBUFFERED=1
USER 10001

FROM runtime AS lambda
# Lambda runs it as a user of its own, who can write only to /tmp.
ENV SCDF_DATA_DIR=/tmp/scdf
ENTRYPOINT ["python", "-m", "awslambdaric"]
CMD ["scdf_worker.aws_lambda.jobs"]

FROM runtime AS service
ENV SCDF_DATA_DIR=/data SCDF_HOST=0.0.0.0
WORKDIR /data
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=10s --start-period=60s \
    CMD ["python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/health')"]
ENTRYPOINT ["scdf"]
CMD ["serve"]
