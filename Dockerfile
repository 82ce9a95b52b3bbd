# One image for a local run, a Ray head and a Ray worker. See docs/clusters.md.
FROM python:3.12-slim

# KubeRay's health checks call wget.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install --yes --no-install-recommends wget \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --create-home --uid 1000 masw

COPY pyproject.toml README.md LICENSE /opt/masw/
COPY conf /opt/masw/conf
COPY masw_dist /opt/masw/masw_dist
RUN pip install --no-cache-dir "/opt/masw[cluster]"

ENV RAY_USAGE_STATS_ENABLED=0
USER 1000
WORKDIR /home/masw
CMD ["masw", "--help"]
