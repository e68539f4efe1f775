ARG NODE_VERSION=22

# The full image has the compiler that better-sqlite3 needs when it finds no prebuilt binary.
FROM node:${NODE_VERSION}-bookworm AS build
USER node
WORKDIR /home/node/annal
COPY --chown=node:node . .
# `npm ci` also builds.
RUN npm ci --no-audit --no-fund && npm prune --omit=dev --ignore-scripts --no-audit --no-fund

FROM node:${NODE_VERSION}-bookworm-slim
WORKDIR /opt/annal
COPY --from=build --chown=root:root /home/node/annal/package.json /home/node/annal/LICENSE ./
COPY --from=build --chown=root:root /home/node/annal/node_modules node_modules
COPY --from=build --chown=root:root /home/node/annal/bin bin
COPY --from=build --chown=root:root /home/node/annal/dist dist
COPY --from=build --chown=root:root /home/node/annal/examples/hello examples/hello
RUN ln -s /opt/annal/bin/annal.js /usr/local/bin/annal && install -d -o node -g node -m 700 /data

ENV NODE_ENV=production ANNAL_HOST=0.0.0.0 ANNAL_PORT=8080 ANNAL_DATA_DIR=/data
# The user `node`, by number, so that Kubernetes can tell that it is not root.
USER 1000:1000
VOLUME /data
EXPOSE 8080
HEALTHCHECK --interval=10s --timeout=10s --start-period=60s \
  CMD ["node", "-e", "fetch(`http://127.0.0.1:${process.env.ANNAL_PORT}/readyz`).then(({ ok }) => process.exit(ok ? 0 : 1), () => process.exit(1))"]
ENTRYPOINT ["annal"]
CMD ["serve"]
