# One image for a local run, a Ray head and a Ray worker. See docs/clusters.md.
FROM python:3.12-slim

# KubeRay's health checks call wget.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install --yes --no-install-recommends wget \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --create-home --uid 1000 masw \
    && install --directory --owner masw /var/cache/masw

COPY pyproject.toml README.md LICENSE /opt/masw/
COPY conf /opt/masw/conf
COPY masw_dist /opt/masw/masw_dist
RUN pip install --no-cache-dir "/opt/masw[cluster]"

# The cache is outside the home folder, where a volume would hide it.
ENV RAY_USAGE_STATS_ENABLED=0 NUMBA_CACHE_DIR=/var/cache/masw
USER 1000
WORKDIR /home/masw

# Small runs fill the cache of compiled kernels, so that a new pod with this kind of processor need not compile them.
RUN masw run experiment=three_arms search.keep=all ray.workers=0 --out /tmp/warm/all \
    && masw run experiment=sohip ray.workers=0 --out /tmp/warm/sohip \
    && masw run experiment=four_arms space.periods=7 ray.workers=0 --out /tmp/warm/four_arms \
    && masw run experiment=planning space.periods=6 space.m=20 ray.workers=0 --out /tmp/warm/exact \
    && rm -r /tmp/warm

CMD ["masw", "--help"]
