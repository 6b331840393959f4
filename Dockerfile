# Any Debian or Ubuntu image with Node 20.19 or later and npm.
ARG BASE_IMAGE=docker.io/library/node:24-bookworm-slim

FROM ${BASE_IMAGE} AS build
WORKDIR /source
COPY package.json package-lock.json ./
RUN npm ci --include=dev --ignore-scripts --loglevel=warn
COPY . .
RUN npm run --silent build && node scripts/run-typescript.mjs packaging/image.ts /image

FROM ${BASE_IMAGE}
RUN apt-get update -qq \
  && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends ca-certificates iputils-ping tini \
  && rm -rf /var/lib/apt/lists/* \
  && groupadd --gid 9750 probe-agent \
  && useradd --uid 9750 --gid 9750 --home-dir /var/lib/probe-agent --shell /usr/sbin/nologin probe-agent \
  && install -d -o probe-agent -g probe-agent -m 0750 /var/lib/probe-agent \
  && ln -s ../lib/probe-agent/bin/probe-agent /usr/bin/probe-agent
COPY --from=build /image/ /

# A number, so that Kubernetes can tell that it is not root.
USER 9750:9750
# All that the agent keeps is in the one volume.
ENV STATE_DIRECTORY=/var/lib/probe-agent LOGS_DIRECTORY=/var/lib/probe-agent/logs
VOLUME /var/lib/probe-agent
HEALTHCHECK --interval=60s --timeout=15s --start-period=30s CMD probe-agent health || exit 1
# tini reaps what scripts leave behind, and passes signals on.
ENTRYPOINT ["tini", "--", "probe-agent"]
CMD ["run", "--log-format", "json"]
